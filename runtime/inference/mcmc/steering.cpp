// Looks at the chains between stages of their sampling. It counts their effort, and never reads the clock.
#include "runtime/inference/mcmc/steering.hpp"

#include <fmt/core.h>

#include <cmath>

#include "runtime/inference/mcmc/tuning.hpp"
#include "runtime/posterior/warnings.hpp"

namespace hunch::inference::mcmc {
namespace {

class Steering {
 public:
  Steering(Sampling& sampling, std::uint64_t samples, bool usual)
      : sampling_(sampling),
        chains_(sampling.chains),
        samples_(samples),
        usual_(usual),
        stage_(chains_.schedule.follows_gradients ? (samples - 1) / steering_tuning.stages + 1 : samples) {}

  Posterior run() {
    for (std::uint64_t goal = stage_;;) {
      sampling_.draw_until(goal);
      const std::optional<NutsStatistics> seen = trajectories();
      if (!seen) return noted(sampling_.results(false));
      if (share_before_ > 0 && goal == stage_) judge_remedy(*seen);
      const bool is_short = goal < samples_;
      const bool diverges =
          posterior::diverges_often(seen->divergences, transitions()) && (!is_short || is_telling(*seen));
      if (diverges && share_before_ == 0) {
        goal = take_remedy(*seen);
      } else if (is_short &&
                 !(usual_ && is_costly(*seen, goal > stage_ ? 1 : steering_tuning.first_stage_costs))) {
        goal += std::min(stage_, samples_ - goal);
      } else {
        Posterior result = sampling_.results(usual_);
        if (usual_ && !result.partial) goal = next_goal(result);
        if (!is_short && !result.partial && share_before_ == 0 && may_be_biased(*seen, result, goal))
          goal = take_remedy(*seen);
        else if (goal == sampling_.size())
          return noted(std::move(result));
      }
    }
  }

 private:
  /// The counts of all chains; nothing if they were stopped.
  std::optional<NutsStatistics> trajectories() {
    const std::vector<NutsStatistics> each = chains_.gather([&](Runner& runner) {
      Diagnostics diagnostics;
      if (chains_.schedule.follows_gradients) runner.updates[0]->report(runner.chain, diagnostics);
      return diagnostics.nuts.value_or(NutsStatistics());
    });
    NutsStatistics all;
    for (const NutsStatistics& one : each) {
      all.divergences += one.divergences;
      all.gradients += one.gradients;
    }
    return each.empty() ? std::nullopt : std::optional(all);
  }

  void divide_steps(bool on) {
    for (std::size_t c = 0; c < chains_.size(); ++c) {
      if (chains_[c]) chains_[c]->chain.divides_steps = on;
    }
  }

  std::uint64_t transitions() const { return chains_.size() * sampling_.sweeps_for(sampling_.size()); }
  double share_of(const NutsStatistics& seen) const {
    return static_cast<double>(seen.divergences) / static_cast<double>(transitions());
  }
  static bool is_telling(const NutsStatistics& seen) {
    return seen.divergences >= steering_tuning.telling_divergences;
  }

  /// Divergences too few for a warning can still keep slow chains from a tail, which more draws would hide.
  bool may_be_biased(const NutsStatistics& seen, const Posterior& result, std::uint64_t goal) const {
    return is_telling(seen) && share_of(seen) > steering_tuning.suspect_share &&
           least_ess(result) < steering_tuning.slow_share * static_cast<double>(result.samples) &&
           (goal > sampling_.size() || !is_costly(seen));
  }

  /// The draws so far may have missed what lies past the divergences. Returns the next goal.
  std::uint64_t take_remedy(const NutsStatistics& seen) {
    share_before_ = share_of(seen);
    divide_steps(true);
    sampling_.clear();
    return stage_;
  }

  /// At a wall, halving only costs time.
  void judge_remedy(const NutsStatistics& seen) {
    gave_up_ = is_telling(seen) && share_of(seen) > steering_tuning.futile_share * share_before_;
    if (gave_up_) divide_steps(false);
  }

  bool is_costly(const NutsStatistics& seen, double times = 1) const {
    return static_cast<double>(seen.gradients) * chains_.schedule.gradient_cost >
           times * steering_tuning.costly_work;
  }

  static bool warns_of(const Posterior& result, std::string_view code) {
    return std::ranges::count(result.warnings, code, &Warning::code) > 0;
  }

  static double least_ess(const Posterior& result) {
    double least = infinity;
    for (const Summary& summary : result.summaries) {
      if (!summary.constant && summary.ess > 0) least = std::min(least, summary.ess);
    }
    return least;
  }

  static bool is_ample(const Posterior& result) {
    return result.warnings.empty() && least_ess(result) >= steering_tuning.ample_ess;
  }

  /// The draws to have next; those that it has, if they pass or no more would help.
  std::uint64_t next_goal(const Posterior& result) const {
    const std::uint64_t drawn = sampling_.size();
    if (drawn < samples_) return is_ample(result) ? drawn : std::min(drawn + stage_, samples_);
    const double shortfall = steering_tuning.enough_ess / least_ess(result);
    if ((shortfall <= 1 && !warns_of(result, "high_rhat")) || warns_of(result, "several_modes")) return drawn;
    const auto room = static_cast<double>(steering_tuning.longest * samples_) / static_cast<double>(drawn);
    if (shortfall > steering_tuning.hopeless * room) return drawn;
    const double factor = std::max(steering_tuning.headroom * shortfall, steering_tuning.least_growth);
    const auto stages = static_cast<std::uint64_t>(
        std::ceil(std::min(factor, room) * static_cast<double>(drawn) / static_cast<double>(stage_)));
    return std::min(stages * stage_, steering_tuning.longest * samples_);
  }

  Posterior noted(Posterior result) const {
    if (share_before_ > 0)
      result.notes.emplace_back(gave_up_ ? "transitions diverged, and halving their steps did not help"
                                         : "transitions diverged, so the draws began again with shorter "
                                           "steps, and those with a large error were "
                                           "halved (WALNUTS)");
    if (sampling_.size() > samples_)
      result.notes.push_back(
          fmt::format("the chains went on to {} draws each, as R-hat or the effective "
                      "sample size fell short at {}",
                      sampling_.size(), samples_));
    if (sampling_.size() < samples_ && !result.partial)
      result.notes.push_back(fmt::format(
          "the chains stopped at {} draws each, as R-hat and the effective sample size passed by far",
          sampling_.size()));
    return result;
  }

  Sampling& sampling_;
  Ensemble& chains_;
  std::uint64_t samples_;
  bool usual_;
  std::uint64_t stage_;
  /// The share of transitions that diverged before the remedy; 0 if it has taken none.
  double share_before_ = 0;
  bool gave_up_ = false;
};

}  // namespace

Posterior steer(Sampling& sampling, std::uint64_t samples, bool usual) {
  return Steering(sampling, samples, usual).run();
}

}  // namespace hunch::inference::mcmc
