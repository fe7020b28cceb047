// The jackknife over groups of draws.
#include "runtime/posterior/replicates.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/posterior/weights.hpp"

namespace hunch::posterior {
namespace {

/// The 97.5% point of t over that of the normal.
double inflation(double groups) {
  return 1 + 1.21 / (groups - 1) + 1.44 / std::pow(groups - 1, 2) + 2.5 / std::pow(groups - 1, 3);
}

/// Of Σ w x / Σ w.
template <class Value>
double jackknife(std::span<const double> weights, double mean, Value value) {
  const double total = simd::sum(weights.data(), weights.size());
  const auto groups = static_cast<double>(weights.size());
  double squares = 0;
  for (std::size_t g = 0; g < weights.size(); ++g)
    squares += weights[g] > 0 ? std::pow(weights[g] * (value(g) - mean) / (total - weights[g]), 2) : 0;
  return std::isfinite(squares) ? inflation(groups) * std::sqrt(squares * (groups - 1) / groups) : undefined;
}

}  // namespace

void Replicates::add(const Tally& group) {
  for (std::size_t q = 0; q < quantities_.size(); ++q) {
    Summary summary = group.plain_summary(q, normalize_);
    const bool is_plain = !normalize_ && !quantities_[q].conditional;
    if (is_plain && !group.has_weight()) summary.mean = 0;
    groups_[q].push_back({is_plain ? std::log(static_cast<double>(group.draws())) : group.log_weight(q),
                          std::move(summary), quantities_[q].angle ? group.direction(q).value : undefined});
  }
}

void Replicates::set_errors(std::span<Summary> summaries) const {
  std::vector<double> weights;
  for (std::size_t q = 0; q < summaries.size(); ++q) {
    Summary& whole = summaries[q];
    const std::vector<Group>& groups = groups_[q];
    weights.resize(groups.size());
    std::ranges::transform(groups, weights.begin(), &Group::log_weight);
    if (to_weights(weights, weights.data()).effective_size == 0) continue;
    double ess = infinity;
    const auto consider = [&](double variance, double error) {
      ess = variance == 0 ? ess : std::min(ess, error >= 0 ? variance / (error * error) : 1);
    };
    for (std::size_t k = 0; k < whole.states.size(); ++k) {
      Summary::State& state = whole.states[k];
      state.mcse = jackknife(weights, state.probability,
                             [&](std::size_t g) { return groups[g].summary.states[k].probability; });
      consider(state.probability * (1 - state.probability), state.mcse);
    }
    if (whole.states.empty()) {
      // That of one draw. A direction has more than its deviation shows, if the angles are spread widely.
      const double variance = whole.circular ? whole.mcse * whole.mcse * whole.ess : whole.sd * whole.sd;
      whole.mcse = jackknife(weights, whole.mean, [&](std::size_t g) {
        return whole.circular ? unwrapped(groups[g].direction, whole.mean) : groups[g].summary.mean;
      });
      consider(variance, whole.mcse);
    }
    if (ess < infinity) whole.ess = ess;
  }
}

Estimate log_mean_of(std::span<const double> log_estimates) {
  std::vector<double> weights(log_estimates.size());
  const WeightSums sums = to_weights(log_estimates, weights.data());
  const auto groups = static_cast<double>(weights.size());
  return {sums.log_mean,
          inflation(groups) * std::sqrt(std::max(groups / sums.effective_size - 1, 0.0) / (groups - 1))};
}

}  // namespace hunch::posterior
