// Points of phase space.
#pragma once

#include <cmath>
#include <vector>

#include "runtime/density/log_density.hpp"
#include "runtime/inference/mcmc/metric.hpp"
#include "stdlib/simd/kernels.hpp"

namespace hunch::inference::hamiltonian {

using mcmc::Metric;
using mcmc::MetricFit;
using mcmc::Vector;
using mcmc::zeros;

/// A point of the space.
struct Position {
  explicit Position(std::size_t dimension) : point(zeros(dimension)), gradient(point) {}
  /// Sets the rest from the point. False if they are not finite.
  bool weigh(density::LogDensity& density) {
    log_density = density.log_density(point.data(), gradient.data());
    return std::isfinite(log_density) && simd::all_within(gradient.data(), gradient.size(), -1e150, 1e150);
  }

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

}  // namespace hunch::inference::hamiltonian
