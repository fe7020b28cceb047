// Rewriting an expression: merging what is alike, and replacing parts.
#pragma once

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// The same values, with nothing computed twice.
std::vector<Symbol> merged(std::span<const Symbol> roots);

/// One scalar for each element of each root. If all arrays are short, the scalars are computed one by one,
/// which saves picking them together. They then have no derivatives.
std::vector<Symbol> scalarised(std::span<const Symbol> roots);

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
std::vector<Symbol> substituted(std::span<const Symbol> roots, std::span<const Symbol> parts,
                                std::span<const Symbol> values);
/// In place, and all at once, so that they still share their nodes.
void substitute(std::span<Symbol* const> roots, std::span<const Symbol> parts,
                std::span<const Symbol> values);

/// Roots in which what depends on the `steady` inputs alone has become new inputs, so that it can be computed
/// once for many runs.
struct Hoisted {
  std::vector<Symbol> roots;
  std::vector<Symbol> inputs;
  /// Of those, from the steady ones.
  std::vector<Symbol> values;
};
Hoisted hoisted(std::span<const Symbol> roots, std::span<const Symbol> steady);

}  // namespace hunch::autodiff
