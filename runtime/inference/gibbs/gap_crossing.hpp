// Proposals from the prior, for ints that local steps cannot take across a gap.
#pragma once

#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::gibbs {

/// Adds an update for those of the sites that are ints under a prior with gaps, such as a mixture.
void plan_gap_crossings(mcmc::Schedule& schedule, std::span<const analysis::Site> sites);

}  // namespace hunch::inference::gibbs
