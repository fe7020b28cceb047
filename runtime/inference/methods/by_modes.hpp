// What `auto` does about separated modes.
#pragma once

#include "runtime/inference/backend.hpp"

namespace hunch::inference::automatic {

/// Prepares a method for the model, with these options in place of the user's, and says why in its results.
using Prepare = std::function<SamplerPtr(std::string_view method, const Method::Options& options,
                                         const std::string& reason, const Budget& budget)>;

/// Runs `chains`, unless they cannot be trusted to weigh the modes of the posterior and another method can.
/// Chains with gradients search for modes themselves; of others, `pilot` names the method, for many short
/// runs. `tempering` is tried only if the model `is_small`.
SamplerPtr by_modes(SamplerPtr chains, std::string_view pilot, bool is_small, Prepare prepare);

/// Whether the posterior has a peak that draws from the prior would seldom reach, and that bears on this
/// estimate of theirs. Their own weights cannot show it: on a plateau they are all alike.
bool hides_peak(Plan plan, const Job& job, double log_evidence);

}  // namespace hunch::inference::automatic
