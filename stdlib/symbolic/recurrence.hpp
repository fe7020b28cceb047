// Recurrences of one scalar that are linear in it, which take one multiplication and one addition a step.
#pragma once

#include <optional>

#include "stdlib/symbolic/symbol.hpp"

namespace hunch::stdlib {

/// x[t + 1] = slope[t] · x[t] + offset[t]
struct LinearRecurrence {
  /// Nothing unless `states` made the symbol.
  static std::optional<LinearRecurrence> of(const Symbol& states);
  /// The start, and the state after each step.
  Symbol states(Interval range = domains::finite.values) const;

  Symbol slope;
  Symbol offset;
  Symbol start;
  std::size_t steps;
};

}  // namespace hunch::stdlib
