// A chain can settle in a mode of next to no mass, and only the others can show that.
#include "runtime/inference/mcmc/warmup.hpp"

#include <fmt/core.h>

#include <cmath>

#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {
namespace {

Standing standing_of(Runner& runner) { return runner.updates[0]->standing(); }

/// Whether `other` shows that a chain is of no use where it is.
bool is_outdone(const Standing& own, const Standing& other) {
  return !other.is_stuck &&
         (own.is_stuck || own.log_mass + own.doubt + mode_tuning.negligible < other.log_mass - other.doubt);
}

class Warmup {
 public:
  Warmup(Ensemble& chains, const Lengths& lengths)
      : chains_(chains), lengths_(lengths), replacements_(chains.size()), repeated_(chains.size()) {}

  std::vector<std::string> run() {
    const std::uint64_t all = lengths_.warmup;
    if (!chains_.schedule.follows_gradients || chains_.has_given_start() ||
        all < comparison_tuning.least_warmup) {
      adapt(0, all);
      return {};
    }
    const std::uint64_t early = all / comparison_tuning.early_part;
    adapt(0, early);
    compare(early);
    adapt(early, all);
    for (int round = 0; round < comparison_tuning.most_rounds && compare(all);) ++round;
    return notes();
  }

 private:
  void adapt(std::uint64_t done, std::uint64_t end) {
    chains_.advance(end - done, [&](std::size_t c, std::uint64_t sweep) {
      chains_[c]->chain.adaptation = done + sweep + 1;
      chains_[c]->sweep();
    });
  }

  /// After so many sweeps. False if it has found nothing to do.
  bool compare(std::uint64_t sweeps) {
    const std::vector<Standing> standings = chains_.gather(standing_of);
    if (standings.empty()) return false;
    const auto height = [](const Standing& one) {
      return std::pair(!one.is_stuck, std::fmax(one.log_mass - one.doubt, -infinity));
    };
    const auto leader = std::ranges::max_element(standings, {}, height);
    const bool is_early = sweeps < lengths_.warmup;
    const std::optional<Standing> peak = is_early ? highest_peak() : std::nullopt;
    const auto is_lost = [&](const Standing& one) {
      return one.is_stuck || is_outdone(one, *leader) || (peak && is_outdone(one, *peak));
    };
    const auto lags = [&](const Standing& one) {
      const double margin = mode_tuning.negligible + comparison_tuning.lag * one.spread;
      return !is_early && !lengths_.has_warmup &&
             (one.rise > margin || one.log_mass + margin < leader->log_mass);
    };
    std::vector<std::size_t> behind;
    for (std::size_t c = 0; c < standings.size(); ++c) {
      if (is_lost(standings[c]) || lags(standings[c])) behind.push_back(c);
    }
    if (behind.empty()) return false;
    const std::vector<double> leading = state_of(static_cast<std::size_t>(leader - standings.begin()));
    chains_.for_own(behind, [&](std::size_t c) {
      if (!is_lost(standings[c])) return repeat(c);
      // Starts of its own come first, since they leave R-hat more to see.
      Start start = chains_.usual_start(c);
      const int own_starts = is_early || leader->is_stuck ? comparison_tuning.own_starts : 0;
      for (int k = 0; k < own_starts && is_lost(standing_of(*chains_[c])); ++k) {
        start.kind =
            k == 0 && peak && !is_outdone(*peak, *leader) ? Start::Kind::in_mode : Start::Kind::drawn;
        challenge(c, start, sweeps);
      }
      start.kind = Start::Kind::copied;
      start.state = leading;
      if (is_outdone(standing_of(*chains_[c]), *leader)) challenge(c, start, sweeps);
    });
    return true;
  }

  /// As a chain would see it: a draw lies about half its dimension below the peak.
  std::optional<Standing> highest_peak() const {
    if (!chains_.modes) return std::nullopt;
    const density::Laplace& peak = chains_.modes->peaks()[0];
    const double half = static_cast<double>(peak.centre.size()) / 2;
    return Standing{.log_mass = peak.log_mass() - half, .doubt = comparison_tuning.lag * std::sqrt(half)};
  }

  std::vector<double> own_state(std::size_t c) const {
    const std::span<const double> registers = chains_[c]->chain.machine.registers();
    return {registers.begin(), registers.end()};
  }

  std::vector<double> state_of(std::size_t chain) const {
    std::vector<double> state = chains_[chain] ? own_state(chain) : std::vector<double>();
    chains_.share([&](Parcel& parcel, std::size_t c) {
      if (c == chain) parcel(state);
    });
    return state;
  }

  /// A replacement for chain c, after so many sweeps of warm-up; null if it finds no start.
  std::unique_ptr<Runner> warmed(std::size_t c, const Start& start, std::uint64_t sweeps) {
    const auto run = [&] {
      std::unique_ptr<Runner> runner = chains_.new_runner(c, ++replacements_[c], start);
      for (std::uint64_t sweep = 1; sweep <= sweeps; ++sweep) {
        chains_.job.budget.poll();
        runner->chain.adaptation = sweep;
        runner->sweep();
      }
      if (!runner->chain.undefined.in_prior)
        runner->chain.undefined.in_prior = chains_[c]->chain.undefined.in_prior;
      runner->chain.restarted = chains_[c]->chain.restarted;
      return runner;
    };
    return unless_faulty(run, [](const Fault&) { return std::unique_ptr<Runner>(); });
  }

  /// The old chain stays, unless the new one proves to hold far more mass.
  void challenge(std::size_t c, const Start& start, std::uint64_t sweeps) {
    std::unique_ptr<Runner> rival = warmed(c, start, sweeps);
    if (!rival || !is_outdone(standing_of(*chains_[c]), standing_of(*rival))) return;
    rival->chain.restarted = true;
    chains_[c] = std::move(rival);
  }

  /// All of warm-up once more, from where the chain is.
  void repeat(std::size_t c) {
    const std::vector<double> state = own_state(c);
    Start start = chains_.usual_start(c);
    start.kind = Start::Kind::copied;
    start.state = state;
    std::unique_ptr<Runner> again = warmed(c, start, lengths_.warmup);
    if (!again || is_outdone(standing_of(*again), standing_of(*chains_[c]))) return;
    repeated_[c] = 1;
    chains_[c] = std::move(again);
  }

  std::vector<std::string> notes() {
    const std::vector<int> restarted =
        chains_.gather([](Runner& runner) { return runner.chain.restarted ? 1 : 0; });
    chains_.share([&](Parcel& parcel, std::size_t c) { parcel(repeated_[c]); });
    std::vector<std::string> said;
    if (const auto count = std::ranges::count(restarted, 1); count > 0)
      said.push_back(fmt::format(
          "warm-up gave {} of {} chains a new start, for being stuck or in a place of next to no mass", count,
          chains_.size()));
    if (const auto count = std::ranges::count(repeated_, 1); count > 0)
      said.push_back(fmt::format(
          "warm-up went on for {} of {} chains, whose log density was still rising or below the others'",
          count, chains_.size()));
    return said;
  }

  Ensemble& chains_;
  const Lengths& lengths_;
  /// By chain.
  std::vector<std::uint64_t> replacements_;
  std::vector<int> repeated_;
};

}  // namespace

std::vector<std::string> warm_up(Ensemble& chains, const Lengths& lengths) {
  return Warmup(chains, lengths).run();
}

}  // namespace hunch::inference::mcmc
