// Choosing the updates of Metropolis–Hastings.
#pragma once

#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::metropolis {

/// Adds the `move` statements that the graph has kept, and walks for all other sites. They weigh by the
/// machine alone, so they follow its temperature.
void plan_metropolis(mcmc::Schedule& schedule);

}  // namespace hunch::inference::metropolis
