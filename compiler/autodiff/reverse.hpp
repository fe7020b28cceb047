// Reverse-mode differentiation, done once on the expression, so that running it needs no tape.
#pragma once

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// The derivatives of a scalar in some inputs, by reverse mode. They are symbols too.
std::vector<Symbol> gradient(const Symbol& total, std::span<const Symbol> inputs);

}  // namespace hunch::autodiff
