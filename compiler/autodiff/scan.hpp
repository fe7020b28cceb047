// Recurrences on symbols, whose code has the size of one step.
#pragma once

#include "compiler/autodiff/symbols.hpp"
#include "stdlib/symbolic/blocks.hpp"

namespace hunch::autodiff {

struct Recurrence {
  std::size_t steps;
  /// How many arguments are the starts of the carried scalars, and how many after those have a scalar for
  /// each step. All steps share the rest.
  std::size_t carried, series;
  std::size_t kept;
  std::vector<Symbol> arguments = {};
  /// From the carried scalars, the series and the shared arguments: the next carried scalars, then the `kept`
  /// ones, then others. It is to take `count` steps side by side, each from its own carried scalars.
  std::function<std::vector<Symbol>(std::span<const Symbol> arguments, std::size_t count)> step = {};
};

/// All values of each kept scalar, and then the last of each other one. They have first derivatives.
std::vector<Symbol> scan(const Recurrence& recurrence);
/// A map: `f` of each of `count` instances of the arguments, with `width` results for each, one instance
/// after another. Its code has the size of one instance, unless there are few, or they are very wide.
Symbol map_instances(std::span<const stdlib::Blocks> arguments, std::size_t count, std::size_t width,
                     const std::function<Symbol(std::span<const stdlib::Blocks>)>& f);
/// Takes steps until the first carried scalar is 0, and gives the carried scalars then; or NaN, if `steps`
/// are not enough. It has no series, and its steps give only carried scalars.
std::vector<Symbol> iterate(const Recurrence& recurrence);

}  // namespace hunch::autodiff
