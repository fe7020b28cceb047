// Moves of counts that keep their totals.
#pragma once

#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::mcmc {

/// If conditions tie ints among these sites that have too many values to enumerate, adds an update that moves
/// several of them at once, so that linear equations among them keep holding.
void plan_exchanges(Schedule& schedule, std::span<const Site> sites);

}  // namespace hunch::inference::mcmc
