// Checks the invariants of a plan, on which the passes and the engine rely without looking.
#pragma once

#include "compiler/plan/plan.hpp"

namespace hunch::plan {

/// Calls `broken_invariant` with the first instruction that breaks a rule, and that rule.
/// A lifted plan needs its `order`: the slices that `passes::lift` returned.
/// A plan that is not `complete` has no code, and always passes.
void verify(const Plan& plan, std::optional<std::span<const Slice>> order = std::nullopt);

}  // namespace hunch::plan
