// The shape of a distribution, from its draws.
#pragma once

#include <cmath>
#include <hunch/posterior.hpp>
#include <span>

namespace hunch::posterior {

struct Weighted {
  double value;
  double weight;
};

/// Whether it varies by no more than rounding does, like the sum of a simplex.
inline bool is_flat(const Summary& summary) {
  return std::isfinite(summary.sd) && summary.sd <= 1e-13 * std::abs(summary.mean);
}

/// Sets the quantiles and the histogram. A quantile is the least draw at which the weight reaches its level.
/// Takes linear time, and reorders the draws. For a circular summary it first moves them to within π of the
/// mean, and sets the deviation.
void describe_shape(std::span<Weighted> draws, Summary& summary);

}  // namespace hunch::posterior
