// Holds the summaries to their standards, and words the warnings.
#include "runtime/posterior/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace hunch::posterior {
namespace {

/// The summaries that fail one test.
struct Offenders {
  const Summary* worst = nullptr;
  double badness = 0;
  std::size_t count = 0;

  void add(const Summary& summary, double how_bad = 0) {
    if (count++ > 0 && how_bad <= badness) return;
    worst = &summary;
    badness = how_bad;
  }
  std::string names() const {
    return count == 1 ? fmt::format("'{}'", worst->name)
                      : fmt::format("'{}' (and {} more)", worst->name, count - 1);
  }
};

void warn_of_trajectories(const Trajectories& seen, Posterior& posterior) {
  constexpr double least_bfmi = 0.3;
  if (1000 * seen.divergences > posterior.samples) {
    posterior.warnings.push_back(
        {"divergent", fmt::format("{} of {} transitions diverged: they met a sharp bend or a hard edge of "
                                  "the posterior, and the results may miss what lies there; "
                                  "raise the option 'acceptance' to 0.95 or 0.99, narrow the priors of "
                                  "scales, or compare with gibbs",
                                  seen.divergences, posterior.samples)});
  }
  if (20 * seen.cut_short > posterior.samples) {
    posterior.warnings.push_back(
        {"tree_depth", fmt::format("{} of {} trajectories were cut short, which makes the chains slow; look "
                                   "for variables that the data cannot tell apart, "
                                   "or raise the option 'warmup' or 'depth'",
                                   seen.cut_short, posterior.samples)});
  }
  if (const double lowest = std::ranges::min(seen.energy_bfmi); lowest < least_bfmi) {
    posterior.warnings.push_back(
        {"low_energy", fmt::format("a chain's E-BFMI is {:.2f}, and should be above {}: it moves slowly "
                                   "between the centre and the tails; "
                                   "use priors with lighter tails, or compare with gibbs",
                                   lowest, least_bfmi)});
  }
}

}  // namespace

void add_warnings(Posterior& posterior, std::span<const Quantity> quantities, const Standards& standards) {
  if (posterior.samples == 0) return;
  if (posterior.trajectories) warn_of_trajectories(*posterior.trajectories, posterior);
  if (posterior.pareto_k > 0.7) {
    posterior.warnings.push_back(
        {"heavy_weights",
         fmt::format("the Pareto k of the weights is {:.2f}, and should be below 0.7: rare large weights "
                     "decide the estimates, so "
                     "neither they nor their errors can be trusted; use a wider proposal, or another method",
                     *posterior.pareto_k)});
  }
  Offenders unmet;
  Offenders infinite;
  Offenders scarce;
  Offenders unmixed;
  Offenders unanimous;
  for (std::size_t q = 0; q < posterior.summaries.size(); ++q) {
    const Summary& summary = posterior.summaries[q];
    const double support = standards.support.empty() ? summary.ess : standards.support[q];
    if (summary.ess == 0 && std::isnan(summary.mean))
      unmet.add(summary);
    else if (summary.states.empty() && !std::isfinite(summary.sd))
      infinite.add(summary);
    else if (!(support >= standards.least_ess))
      scarce.add(summary, std::isnan(support) ? 0 : -support);
    if (quantities[q].kind == Kind::boolean && summary.sd == 0 && !quantities[q].constant)
      unanimous.add(summary);
    if (mixes_badly(summary)) unmixed.add(summary, summary.rhat);
  }
  const auto warn = [&](const char* code, std::string message) {
    posterior.warnings.push_back({code, std::move(message)});
  };
  if (unmet.count > 0)
    warn("condition_unmet", fmt::format("no draw meets the condition of {}", unmet.names()));
  if (infinite.count > 0)
    warn("not_finite",
         fmt::format("{} is infinite, or too large to square, in some draws", infinite.names()));
  if (scarce.count > 0) {
    warn("low_ess",
         fmt::format(
             "the estimate of {} rests on {:.0f} effective draws, too few to trust it or its error: {}",
             scarce.names(), std::floor(std::abs(scarce.badness)), standards.advice));
  }
  if (unanimous.count > 0) {
    warn("no_variation",
         fmt::format(
             "{} is the same in every draw: the other outcome is impossible, or too rare for this sample",
             unanimous.names()));
  }
  if (standards.underflows > 1e-3) {
    warn("underflow",
         "some draws lie closer to the edge of their support than a double can hold, so whatever is computed "
         "from that distance, such as its logarithm, is off");
  }
  if (unmixed.count > 0) {
    warn("high_rhat", fmt::format("the chains disagree about {}: R-hat is {:.3f}, and should be below {}; "
                                  "run them longer, or try another method",
                                  unmixed.names(), unmixed.badness, largest_rhat));
  }
}

}  // namespace hunch::posterior
