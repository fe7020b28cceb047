// Draws of equal weight from weighted ones.
#pragma once

#include "runtime/inference/backend.hpp"

namespace hunch::inference::forward {

/// Replaces the draws by so many of equal weight, in a random order.
void resample(Draws& draws, std::uint64_t count, std::uint64_t seed);

/// Most tools ignore weights, and would read weighted draws as the prior. So they are resampled unless the
/// user named their method, and in either case a note says what they are.
void settle_weights(Posterior& result, const Job& job, bool method_was_named);

}  // namespace hunch::inference::forward
