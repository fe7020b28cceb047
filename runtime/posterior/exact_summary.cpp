// The moments and the shape of a finite distribution.
#include "runtime/posterior/exact_summary.hpp"

#include <cmath>

namespace hunch::posterior {

Summary exact_summary(const Quantity& quantity, std::span<Weighted> masses) {
  Summary summary = quantity.blank_summary();
  if (masses.empty()) return summary;
  double total = 0;
  for (const Weighted& mass : masses) total += mass.weight;
  for (Summary::State& state : summary.states) state.probability = state.mcse = 0;
  double mean = 0;
  for (Weighted& mass : masses) {
    if (std::isnan(mass.value)) throw quantity.not_a_number_fault();
    mass.weight /= total;
    mean += mass.weight * mass.value;
    if (quantity.kind == Kind::state)
      summary.states[static_cast<std::size_t>(mass.value) - 1].probability += mass.weight;
  }
  if (quantity.kind == Kind::state) return summary;
  double variance = 0;
  for (const Weighted& mass : masses) variance += mass.weight * (mass.value - mean) * (mass.value - mean);
  summary.mean = mean;
  summary.sd = std::sqrt(variance);
  summary.mcse = 0;
  if (quantity.has_quantiles()) describe_shape(masses, summary);
  return summary;
}

}  // namespace hunch::posterior
