// Points of phase space.
#pragma once

#include <vector>

#include "runtime/inference/mcmc/metric.hpp"

namespace hunch::inference::hamiltonian {

using mcmc::Metric;
using mcmc::MetricFit;
using mcmc::Vector;
using mcmc::zeros;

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

}  // namespace hunch::inference::hamiltonian
