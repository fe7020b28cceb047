#pragma once

#include "runtime/inference/chains/schedule.hpp"

namespace hunch::inference::chains {

/// Adds the best update that Gibbs sampling has for each of these sites. Without `blocks`, no update moves
/// two sites that depend on each other.
void plan_gibbs(Schedule& schedule, std::span<const Site> sites, bool blocks);

}  // namespace hunch::inference::chains
