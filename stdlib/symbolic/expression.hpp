#pragma once

#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib::symbolic {

/// The same values, with nothing computed twice.
std::vector<Symbol> merged(std::span<const Symbol> roots);

struct Replacement {
  Symbol part;
  Symbol value;
};
/// Builds the roots again with some of their parts replaced, and simplifies as it goes.
std::vector<Symbol> substituted(std::span<const Symbol> roots, std::span<const Replacement> replacements);
inline std::vector<Symbol> substituted(std::span<const Symbol> roots, const Symbol& part,
                                       const Symbol& value) {
  return substituted(roots, std::array{Replacement{part, value}});
}

/// The derivatives of a scalar in some inputs, by reverse mode. They are symbols too.
std::vector<Symbol> gradient(const Symbol& total, std::span<const Symbol> inputs);

/// Replaces each long sum of squares that is quadratic in a few values by its sufficient statistics. Adds the
/// number of squares to `collapsed`.
Symbol collapse_squares(const Symbol& total, std::size_t& collapsed);

}  // namespace hunch::stdlib::symbolic
