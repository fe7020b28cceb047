// Choosing the updates of Gibbs sampling.
#pragma once

#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::gibbs {

/// Adds the best update that Gibbs sampling has for each of these sites. Without `blocks`, no update moves
/// two sites that depend on each other.
void plan_gibbs(mcmc::Schedule& schedule, std::span<const analysis::Site> sites, bool blocks);

}  // namespace hunch::inference::gibbs
