// Holds the summaries to their standards, and words the warnings.
#include "runtime/posterior/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/source/text.hpp"
#include "runtime/posterior/nature.hpp"
#include "runtime/posterior/weights.hpp"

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

/// A warning about the whole run names the result that it harms most.
std::string slowest_of(const Posterior& posterior) {
  Offenders slow;
  for (const Summary& summary : posterior.summaries) {
    if (!summary.constant && summary.ess > 0) slow.add(summary, -summary.ess);
  }
  return slow.count == 0 ? "the results" : slow.names();
}

void warn_of_trajectories(const Trajectories& seen, std::uint64_t transitions, Posterior& posterior) {
  constexpr double least_bfmi = 0.3;
  if (diverges_often(seen.divergences, transitions)) {
    posterior.warnings.push_back(
        {"divergent", fmt::format("{} of {} transitions diverged: they met a sharp bend or a hard edge of "
                                  "the posterior, and {} may miss what lies there; "
                                  "raise the option 'acceptance' to 0.95 or 0.99, narrow the priors of "
                                  "scales, or compare with gibbs",
                                  seen.divergences, transitions, slowest_of(posterior))});
  }
  if (20 * seen.cut_short > transitions) {
    posterior.warnings.push_back(
        {"tree_depth", fmt::format("{} of {} trajectories were cut short, which slows the mixing of {}; look "
                                   "for variables that the data cannot tell apart, "
                                   "or raise the option 'warmup' or 'depth'",
                                   seen.cut_short, transitions, slowest_of(posterior))});
  }
  if (const double lowest = std::ranges::min(seen.energy_bfmi); lowest < least_bfmi) {
    posterior.warnings.push_back(
        {"low_energy", fmt::format("a chain's E-BFMI is {:.2f}, and should be above {}: it moves slowly "
                                   "between the centre and the tails of {}; "
                                   "use priors with lighter tails, or compare with gibbs",
                                   lowest, least_bfmi, slowest_of(posterior))});
  }
}

void warn_of_weights(double pareto_k, Posterior& posterior) {
  const double largest = largest_pareto_k(posterior.samples);
  if (!(pareto_k > largest)) return;
  posterior.warnings.push_back(
      {"heavy_weights",
       fmt::format("the Pareto k of the weights is {:.2f}, and should be below {:.2g}: rare large weights "
                   "decide the estimate of {}, so neither it nor its error can be trusted; {}",
                   pareto_k, largest, slowest_of(posterior),
                   pareto_k > largest_pareto_k(~std::uint64_t{0})
                       ? "'propose' from a distribution with heavier tails, or use nuts, gibbs or smc"
                       : "take more samples")});
}

/// Sorts the summaries by what is wrong with them.
class Faults {
 public:
  Faults(const Posterior& posterior, std::span<const Quantity> quantities, const Standards& standards)
      : quantities_(quantities) {
    for (std::size_t q = 0; q < posterior.summaries.size(); ++q) {
      const Summary& summary = posterior.summaries[q];
      const double support = standards.support.empty() ? summary.ess : standards.support[q];
      const Tails tails = standards.tails.empty() ? Tails() : standards.tails[q];
      if (summary.ess == 0 && std::isnan(summary.mean))
        unmet.add(summary);
      else if (summary.states.empty() && !std::isfinite(summary.sd))
        infinite.add(summary);
      else if (!(support >= standards.least_ess))
        scarce.add(summary, std::isnan(support) ? 0 : -support);
      else if (tails.is_heavy(posterior.summaries.size()) && !is_replicate(q))
        heavy.add(summary, tails.pareto_k);
      else if (tails.support < fewest_far_draws && !is_excused(q))
        rare.add(summary, -tails.support);
      if (summary.sd == 0 && !summary.constant && may_have_other_values(q)) unanimous.add(summary);
      if (mixes_badly(summary)) unmixed.add(summary, summary.rhat);
    }
  }

  Offenders unmet;
  Offenders infinite;
  Offenders scarce;
  Offenders heavy;
  Offenders rare;
  Offenders unanimous;
  Offenders unmixed;

 private:
  /// A count of fewer rare events is too far from normal for its error to mean much.
  static constexpr double fewest_far_draws = 10;

  Nature nature(std::size_t q) {
    if (natures_.empty()) natures_ = natures_of(*quantities_[q].plan);
    return natures_[q];
  }
  /// Replicates are there to be held against the data, and not for their means.
  bool is_replicate(std::size_t q) const { return quantities_[q].plan->outputs[q].observed.has_value(); }
  /// An int that the evidence pins down, such as a label or a change point, is like a state: its other values
  /// are rare because they are unlikely, and lie close by.
  bool is_excused(std::size_t q) {
    return is_replicate(q) || (quantities_[q].kind == Kind::integer && nature(q).informed);
  }
  bool may_have_other_values(std::size_t q) {
    return nature(q).stalls && (quantities_[q].kind == Kind::boolean || !is_excused(q));
  }

  std::span<const Quantity> quantities_;
  /// Found only once they are needed.
  std::vector<Nature> natures_;
};

}  // namespace

void add_warnings(Posterior& posterior, std::span<const Quantity> quantities, const Standards& standards) {
  if (posterior.samples == 0) return;
  if (posterior.trajectories)
    warn_of_trajectories(*posterior.trajectories, posterior.samples * standards.thin, posterior);
  if (posterior.pareto_k) warn_of_weights(*posterior.pareto_k, posterior);
  const Faults faults(posterior, quantities, standards);
  const auto warn = [&](const char* code, std::string message) {
    posterior.warnings.push_back({code, std::move(message)});
  };
  constexpr std::string_view aim = "take more samples, or use importance with a 'propose' that aims at them";
  if (faults.unmet.count > 0) {
    warn("condition_unmet", fmt::format("no draw meets the condition of {}; take more samples, or make it a "
                                        "'condition' of the model",
                                        faults.unmet.names()));
  }
  if (faults.infinite.count > 0) {
    warn("not_finite", fmt::format("{} is infinite, or too large to square, in some draws; read its "
                                   "quantiles, or leave those draws out with 'given'",
                                   faults.infinite.names()));
  }
  if (faults.scarce.count > 0) {
    warn("low_ess",
         fmt::format(
             "the estimate of {} rests on {:.0f} effective draws, too few to trust it or its error: {}",
             faults.scarce.names(), std::floor(std::abs(faults.scarce.badness)), standards.advice));
  }
  if (faults.heavy.count > 0) {
    warn("heavy_tail",
         fmt::format("{} has a heavy tail, with a Pareto k of {:.2f}: rare far draws decide its mean, its "
                     "error and its sd, which may not even exist; read its quantiles, or query a logarithm "
                     "or a probability",
                     faults.heavy.names(), faults.heavy.badness));
  }
  if (faults.rare.count > 0) {
    warn("heavy_tail",
         fmt::format("the mean of {} rests on about {} far from the rest, too few to trust it or "
                     "its error; read its quantiles, or see more such values: {}",
                     faults.rare.names(),
                     counted(static_cast<std::size_t>(std::max(0.5 - faults.rare.badness, 1.0)), "draw"),
                     aim));
  }
  if (faults.unanimous.count > 0) {
    warn("no_variation",
         fmt::format("{} is the same in every draw: other values are impossible, or too rare for this "
                     "sample; if they matter, {}",
                     faults.unanimous.names(), aim));
  }
  if (faults.unmixed.count > 0) {
    warn("high_rhat",
         fmt::format("the chains disagree about {}: R-hat is {:.3f}, and should be below {:.4g}; {}",
                     faults.unmixed.names(), faults.unmixed.badness, faults.unmixed.worst->rhat_limit,
                     advice_on_rhat(faults.unmixed.badness)));
  }
  Offenders circular;
  for (const Summary& summary : posterior.summaries) {
    if (summary.circular) circular.add(summary);
  }
  if (circular.count > 0) {
    posterior.notes.push_back(fmt::format(
        "{} is an angle with draws on both sides of ±π, so its figures are taken about its mean direction",
        circular.names()));
  }
}

std::string_view advice_on_rhat(double rhat) {
  constexpr double far_apart = 1.2;
  return rhat < far_apart ? "run them longer, with more 'samples' or 'thin'"
                          : "if longer chains do not help, they are in separate modes: use smc or tempering, "
                            "or order the labels of a mixture";
}

}  // namespace hunch::posterior
