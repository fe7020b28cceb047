// The plan of a system of ordinary differential equations.
#pragma once

#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"

namespace hunch::plan {

/// dz/dt = f(t, z, θ), and how to solve it.
struct Equations {
  /// The inputs of its main block are t, z and θ, and it yields f.
  Plan slope;
  /// Of the function that the program wrote for f.
  std::string name;
  double tolerance;
  bool stiff;
};

/// Gives a function of the initial state, the times, the start and θ, whose result has the state at each
/// time.
using SolverMaker = std::shared_ptr<const stdlib::ForeignFunction> (*)(Equations equations,
                                                                       const Budget& budget);

/// Throws a `stdlib::Refusal` unless the times run forwards from the start.
void require_forwards(double start, std::span<const double> times);

}  // namespace hunch::plan
