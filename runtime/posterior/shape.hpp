// The shape of a distribution, from its draws.
#pragma once

#include <hunch/posterior.hpp>
#include <span>

namespace hunch::posterior {

struct Weighted {
  double value;
  double weight;
};

/// Sets the quantiles and the histogram. A quantile is the least draw at which the weight reaches its level.
/// Takes linear time, and reorders the draws.
void describe_shape(std::span<Weighted> draws, Summary& summary);

}  // namespace hunch::posterior
