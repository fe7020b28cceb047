// The one test for jumps, which decides whether a gradient can be trusted.
#pragma once

#include <functional>

#include "compiler/plan/plan.hpp"

namespace hunch::analysis {

/// Whether some part of an operand changes with the reals in question.
using Moves = std::function<bool(plan::Operand)>;

/// Whether a result or a weight of the instruction can jump as those reals change smoothly. A jump of an
/// operand belongs to the instruction that made it.
bool can_jump(const plan::Plan& plan, const plan::Instruction& instruction, const Moves& moves);
/// Whether its result may stay the same over a whole stretch of an operand, or jump. So it may be 0 there.
bool may_step(const plan::Instruction& instruction);
/// Of a Draw or a Score of reals: whether a bound depends on an argument that is not fixed.
bool has_moving_bounds(const plan::Plan& plan, const plan::Instruction& instruction);

}  // namespace hunch::analysis
