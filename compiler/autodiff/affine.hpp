// An elementwise expression as a line in one of its inputs.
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

}  // namespace hunch::autodiff
