// Sufficient statistics for sums of squares.
#pragma once

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// Replaces each long sum of squares that is quadratic in a few values by its sufficient statistics. Adds the
/// number of squares to `collapsed`.
Symbol collapse_squares(const Symbol& total, std::size_t& collapsed);

}  // namespace hunch::autodiff
