// An order in which a plan that reads ahead can be drawn.
#pragma once

#include "compiler/plan/plan.hpp"

namespace hunch::passes {

/// The elements of these slices, each after all that it reads, and else in their order.
std::vector<plan::Slice> forward_order(const plan::Plan& plan, std::span<const plan::Slice> slices);

}  // namespace hunch::passes
