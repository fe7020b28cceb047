// Smooth densities for plots.
#pragma once

#include "runtime/posterior/shape.hpp"

namespace hunch::posterior {

/// A density at evenly spaced points, from `lower` to `upper`.
struct Curve {
  double lower = 0;
  double upper = 0;
  std::vector<double> heights;
};

/// A Gaussian kernel estimate from weighted draws, with Silverman's bandwidth for `effective_size` draws. It
/// is reflected at the extreme draws, so that it keeps its height at a bound, and leaves out the farthest
/// tails. Empty if the draws have no finite spread.
Curve kernel_density(std::vector<Weighted> draws, double effective_size);

}  // namespace hunch::posterior
