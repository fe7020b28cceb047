// Summaries without Monte Carlo error.
#pragma once

#include "runtime/posterior/quantity.hpp"
#include "runtime/posterior/shape.hpp"

namespace hunch::posterior {

/// Of a quantity that takes these values with these weights, which it normalises and reorders. Blank if there
/// are none.
Summary exact_summary(const Quantity& quantity, std::span<Weighted> masses);

}  // namespace hunch::posterior
