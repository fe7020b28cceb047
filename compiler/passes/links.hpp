// What the pass `stabilise_links` shares with the check of what it leaves.
#pragma once

#include "compiler/plan/plan.hpp"

namespace hunch::passes {

/// Whether its result can come closer to a limit than a double can hold, at ordinary arguments.
bool can_saturate(const plan::Instruction& instruction);

}  // namespace hunch::passes
