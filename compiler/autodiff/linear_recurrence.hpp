// Recurrences of one scalar that are linear in it, which take one multiplication and one addition a step.
#pragma once

#include <optional>

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// slope · x + offset, element by element.
struct Affine {
  Symbol slope;
  Symbol offset;
};

/// Nothing if the expression does not show that it is so.
std::optional<Affine> as_affine(const Symbol& y, const Symbol& x);

/// The start, and then x[t + 1] = slope[t] · x[t] + offset[t] for so many steps.
Symbol linear_recurrence(const Affine& step, const Symbol& start, std::size_t steps, Interval range);

}  // namespace hunch::autodiff
