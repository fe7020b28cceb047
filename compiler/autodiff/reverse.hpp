// Reverse-mode differentiation, done once on the expression, so that running it needs no tape.
#pragma once

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// The derivatives of a scalar in some inputs, by reverse mode. They are symbols too. It is a Fault if a
/// primitive on the way has no derivative.
std::vector<Symbol> gradient(const Symbol& total, std::span<const Symbol> inputs);

/// The code in these symbols whose derivative would come from differences, in words. Empty if all is exact.
std::vector<std::string> differences_in(std::span<const Symbol> symbols);

}  // namespace hunch::autodiff
