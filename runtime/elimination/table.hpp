// Tables over finite variables.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

/// Sums over the variables of a finite, discrete model.
namespace hunch::elimination {

/// Variables are numbered from 0, and so are the states of each.
using Scope = std::vector<std::uint32_t>;
/// The number of states of each variable.
using Sizes = std::span<const std::uint32_t>;

/// How the weights of a variable's states become one, when it is taken out.
enum class Combination { sum, max };

/// A number for each joint state of some variables. The last variable changes fastest.
struct Table {
  Scope scope;
  std::vector<double> values;
};

/// A double, since it may be astronomical.
double joint_size(const Scope& scope, Sizes sizes);
/// Appends the variables of `more` that `scope` lacks.
void extend(Scope& scope, const Scope& more);
/// For each joint state of `whole`, the position of its part in a table over `part`.
void project(const Scope& whole, const Scope& part, Sizes sizes, std::vector<std::uint32_t>& positions);

}  // namespace hunch::elimination
