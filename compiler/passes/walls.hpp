// Where rounding can still make an observation impossible, after `stabilise_links`.
#pragma once

#include "compiler/plan/plan.hpp"

namespace hunch::passes {

/// Whether the plan has anything that `report_walls` could report on. It is quick.
bool may_have_walls(const plan::Plan& plan);

/// In place of the queries, reports for each doubtful statement whether a probability that it relies on has
/// next to no digits left. There may be none. A probability of exactly 0 is not reported: it has no weight in
/// the posterior, and may be meant.
void report_walls(plan::Plan& plan);

}  // namespace hunch::passes
