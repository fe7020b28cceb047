#pragma once

#include <vector>

#include "stdlib/simd/steps.hpp"

namespace hunch::inference::gradient {

/// It has zeros from its dimension up to the padding that kernels need.
using Vector = std::vector<double>;

inline Vector zeros(std::size_t dimension) {
  return Vector((dimension + simd::step_padding - 1) / simd::step_padding * simd::step_padding);
}

/// A point of the space.
struct Position {
  explicit Position(std::size_t dimension) : point(zeros(dimension)), gradient(point) {}
  Vector point;
  Vector gradient;
  double log_density = 0;
};

/// A point in motion. `force` is the gradient on the side of the momentum.
struct Phase {
  explicit Phase(std::size_t dimension) : position(dimension), momentum(position.point), force(momentum) {}
  Position position;
  Vector momentum;
  Vector force;
};

}  // namespace hunch::inference::gradient
