// A right-hand side as expressions, in the form that a solver needs.
#pragma once

#include "compiler/plan/equations.hpp"
#include "stdlib/symbolic/symbol.hpp"

/// Ordinary differential equations, solved together with their sensitivities.
namespace hunch::ode {

using stdlib::Symbol;

/// dz/dt = f(t, z, modes, coefficients).
///
/// The coefficients are the largest parts of f that depend on θ alone, so a solve computes them once.
///
/// Each comparison, floor, abs, min and max that depends on t or z is replaced by a mode: an input that holds
/// its outcome. With the modes held, f is smooth, and a guard turns positive where one of them must change.
/// This is discontinuity locking (Park and Barton, 1996).
struct System {
  /// The plan must outlive it. Its remainders and roundings are rewritten in terms of floors.
  System(plan::Plan& plan, const Budget& budget);

  /// t, z, the modes and the coefficients.
  std::vector<Symbol> inputs() const;

  // Inputs. Those of z and θ are scalars.
  Symbol time = Symbol::input(1);
  std::vector<Symbol> state;
  std::vector<Symbol> parameters;
  std::vector<Symbol> modes;
  std::vector<Symbol> coefficients;

  /// One for each coefficient, in terms of the parameters.
  std::vector<Symbol> definitions;
  /// One for each mode: the value that it should have.
  std::vector<Symbol> outcomes;
  /// Scalars.
  std::vector<Symbol> guards;
  /// For each guard, whether it is free of z.
  std::vector<bool> is_timed;
  /// Scalars, one for each state.
  std::vector<Symbol> slope;
};

}  // namespace hunch::ode
