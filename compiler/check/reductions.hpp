// Finds reductions of one value, such as `mean(x)` of a scalar: mostly they are meant across draws.
#pragma once

#include "compiler/ir/ir.hpp"

namespace hunch::check {

void doubt_reductions(ir::Program& program);

}  // namespace hunch::check
