#pragma once

#include "runtime/inference/chains/schedule.hpp"

namespace hunch::inference::chains {

/// Adds the `move` statements that the graph has kept, and walks for all other sites. They weigh by the
/// machine alone, so they follow its temperature.
void plan_metropolis(Schedule& schedule);

}  // namespace hunch::inference::chains
