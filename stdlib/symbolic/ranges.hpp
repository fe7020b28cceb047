// The bounds that every symbol carries.
#pragma once

#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib::symbolic {

/// Bounds on the result of an elementwise operation. They decide comparisons, and show where 0 · ∞ cannot
/// come up.
Interval range_of(Op op, std::span<const Symbol> arguments);

inline Interval hull(Interval a, Interval b) {
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}
/// Finite, with the sign that the terms share; unless they can be infinite.
Interval range_of_sum(Interval terms);

}  // namespace hunch::stdlib::symbolic
