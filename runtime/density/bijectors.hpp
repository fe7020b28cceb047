// Maps between free reals and constrained values, on symbols.
#pragma once

#include "stdlib/distributions/distribution.hpp"

namespace hunch::density {

using stdlib::Blocks;
using stdlib::Symbol;

/// Values in their support, from free reals.
struct Constrained {
  Symbol values;
  /// log |det ∂values / ∂free|, over all of them.
  Symbol log_jacobian;
};

/// An open side is an infinite constant, for all elements or none.
struct Bounds {
  Symbol lower;
  Symbol upper;
};
Constrained constrain(const Symbol& free, const Bounds& bounds);
Symbol unconstrain(const Symbol& values, const Bounds& bounds);

// For simplexes, and covariance and correlation matrices, of `width` values each.
std::size_t free_size(stdlib::Geometry geometry, std::size_t width);
Constrained constrain(const Blocks& free, stdlib::Geometry geometry, std::size_t width);
Symbol unconstrain(const Blocks& values, stdlib::Geometry geometry);

}  // namespace hunch::density
