// `ode` as a function of a plan.
#pragma once

#include "compiler/plan/equations.hpp"

namespace hunch::ode {

/// A `plan::SolverMaker`. Any number of threads may call and trace the function.
std::shared_ptr<const stdlib::ForeignFunction> make_solver(plan::Equations equations, const Budget& budget);

}  // namespace hunch::ode
