// Parallel tempering. Each chain has a ladder of helpers, which feel less and less of the evidence.
#include <fmt/core.h>

#include <numeric>

#include "runtime/analysis/features.hpp"
#include "runtime/inference/mcmc/refusal.hpp"
#include "runtime/inference/mcmc/sampler.hpp"
#include "runtime/inference/metropolis/planner.hpp"
#include "runtime/inference/metropolis/updates.hpp"

namespace hunch::inference::tempering {
namespace {

constexpr std::string_view name = "tempering";

struct Tuning {
  /// The rungs start evenly on the log scale, down to this power. Respacing goes as far below a gap that
  /// refuses nearly all.
  double lowest_power = 1e-3;
  /// The share of refusals that counts as nearly all.
  double stuck = 0.9;
  /// Added to the share of each gap, so that none is empty.
  double least_refusals = 0.01;
  /// Each round between respacings is twice as long as the last, from this many sweeps.
  std::uint64_t first_round = 16;
  /// Only states that came from the hot end weigh the modes, so fewer than this give a warning.
  std::uint64_t fewest_trips = 20;
};

constexpr Tuning tuning;

/// Swaps even and odd neighbours by turns, so that a state keeps its direction, and spaces the rungs so that
/// all swaps are refused equally often (Syed, Bouchard-Côté, Deligiannidis and Doucet, 2022).
class Ladder final : public mcmc::Update {
 public:
  using Updates = std::vector<mcmc::UpdatePtr>;

  Ladder(std::shared_ptr<const Updates> updates, std::size_t rungs, bool proper)
      : originals_(std::move(updates)), proper_(proper), powers_(rungs), refusals_(rungs - 1) {
    reaches_all = proper;
    for (std::size_t r = 0; r < rungs; ++r)
      powers_[r] = std::pow(tuning.lowest_power, static_cast<double>(r) / static_cast<double>(rungs - 1));
    if (proper) powers_.back() = 0;  // without a prior, some evidence must stay
  }
  mcmc::UpdatePtr copy() const override {
    return std::make_unique<Ladder>(originals_, powers_.size(), proper_);
  }

  void step(mcmc::Chain& chain) override {
    if (rungs_.empty()) start(chain);
    for (std::size_t r = 0; r < rungs_.size(); ++r) {
      Rung& rung = rungs_[r];
      rung.chain->adaptation = chain.adaptation > 0 ? chain.adaptation - round_start_ / 2 : 0;
      rung.chain->machine.temper(1, powers_[r]);
      for (const mcmc::UpdatePtr& update : rung.updates) update->step(*rung.chain);
      rung.chain->machine.temper(1, 1);
      rung.log_likelihood = rung.chain->machine.weigh_evidence(chain.graph.core());
    }
    swap(chain);
    if (chain.adaptation >= 2 * round_start_ + tuning.first_round) respace(chain.adaptation);
  }

  void report(mcmc::Chain& /*chain*/, mcmc::Diagnostics& diagnostics) override {
    if (trips_ >= tuning.fewest_trips || proposed == 0) return;
    diagnostics.warnings.push_back(
        {"few_trips", fmt::format("a chain got only {} states from the hot end of its ladder, too few to "
                                  "weigh separate modes; raise 'rungs' or 'samples'",
                                  trips_)});
  }

 private:
  struct Rung {
    mcmc::Chain* chain;
    Updates updates;
    double log_likelihood = 0;
    /// Its state has been at the hot end since it was last at the cold one.
    bool fresh = false;
  };

  void start(mcmc::Chain& chain) {
    for (std::size_t r = 0; r < powers_.size(); ++r) {
      if (r > 0)
        mcmc::initialise(*helpers_.emplace_back(std::make_unique<mcmc::Chain>(
            chain.graph, chain.machine.budget(), chain.random.below(std::uint64_t{1} << 62U), r)));
      Rung& rung = rungs_.emplace_back(Rung{r == 0 ? &chain : helpers_.back().get(), {}});
      for (const mcmc::UpdatePtr& update : *originals_) rung.updates.push_back(update->copy());
      if (powers_[r] == 0) rung.updates.push_back(metropolis::redraw());
    }
  }

  void swap(mcmc::Chain& chain) {
    parity_ = !parity_;
    rungs_.back().fresh = true;
    for (std::size_t r = 0; r + 1 < rungs_.size(); ++r) {
      Rung& colder = rungs_[r];
      Rung& hotter = rungs_[r + 1];
      const double log_ratio =
          (powers_[r] - powers_[r + 1]) * (hotter.log_likelihood - colder.log_likelihood);
      refusals_[r] -= std::expm1(std::min(log_ratio, 0.0));
      if ((r % 2 == 0) != parity_ || !accepts(*this, chain, log_ratio)) continue;
      std::ranges::swap_ranges(colder.chain->machine.registers(), hotter.chain->machine.registers());
      std::swap(colder.log_likelihood, hotter.log_likelihood);
      std::swap(colder.fresh, hotter.fresh);
    }
    if (std::exchange(rungs_[0].fresh, false) && chain.adaptation == 0) ++trips_;
  }

  /// Within a gap, refusals are taken to grow with the log of the power; in one that ends at 0, with the
  /// power.
  void respace(std::uint64_t sweep) {
    for (double& refusal : refusals_)
      refusal += tuning.least_refusals * static_cast<double>(sweep - round_start_);
    const double each =
        std::accumulate(refusals_.begin(), refusals_.end(), 0.0) / static_cast<double>(refusals_.size());
    const std::vector<double> old = powers_;
    std::size_t gap = 0;
    double passed = 0;
    for (std::size_t r = 1; r + 1 < powers_.size(); ++r) {
      while (passed + refusals_[gap] < each * static_cast<double>(r)) passed += refusals_[gap++];
      const double share = (each * static_cast<double>(r) - passed) / refusals_[gap];
      const bool is_stuck = refusals_[gap] > tuning.stuck * static_cast<double>(sweep - round_start_);
      powers_[r] = old[gap] * (old[gap + 1] > 0 ? std::pow(old[gap + 1] / old[gap], share)
                               : is_stuck       ? std::pow(tuning.lowest_power, share)
                                                : 1.001 - share);
    }
    std::ranges::fill(refusals_, 0);
    round_start_ = sweep;
  }

  std::shared_ptr<const Updates> originals_;
  bool proper_;
  std::vector<double> powers_;
  std::vector<double> refusals_;
  std::vector<std::unique_ptr<mcmc::Chain>> helpers_;
  std::vector<Rung> rungs_;
  bool parity_ = false;
  std::uint64_t round_start_ = 0;
  std::uint64_t trips_ = 0;
};

SamplerPtr sampler(Plan plan, const Options& options, const Budget& budget) {
  const auto add_updates = [options](mcmc::Schedule& schedule) {
    metropolis::plan_metropolis(schedule);
    const bool proper = plan::find(schedule.graph().code().plan(), analysis::lacks_prior) == nullptr;
    auto ladder = std::make_unique<Ladder>(std::make_shared<Ladder::Updates>(schedule.take_updates()),
                                           options.count("rungs", 10), proper);
    schedule.add(std::move(ladder), "swaps",
                 "between neighbours on a ladder of Metropolis–Hastings chains, whose powers of the evidence "
                 "warm-up sets");
  };
  return mcmc::make_sampler(name, std::move(plan), {mcmc::passes_in(options), add_updates},
                            mcmc::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  std::vector<OptionSpec> options = mcmc::chain_options();
  options.push_back({"rungs", "The chains on each ladder (10).", OptionSpec::Type::count, {2, 1000}});
  Backend made{
      name,
      "",
      "Markov chains that swap states with hotter ones, to cross between separated modes.",
      std::move(options),
      [](const Plan& plan, const Options& /*options*/) { return mcmc::refusal(plan, name, std::nullopt); },
      sampler};
  made.loops = plan::LoopForm::maps;
  return made;
}

}  // namespace hunch::inference::tempering
