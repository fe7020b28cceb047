// The graph of a model as a report draws it.
#pragma once

#include "compiler/ir/ir.hpp"

namespace hunch::ir {

/// A node of the model's graph. An array is one node.
struct Influence {
  enum class Role { random, observed, derived, constraint };

  std::string name;
  Role role;
  bool is_array;
  /// Positions in the graph. A node whose elements depend on each other is its own parent.
  std::vector<std::size_t> parents;
};

/// The random variables, the evidence, and the top-level values that chance has a part in, in the order of
/// the statements that first set them.
std::vector<Influence> influences_in(const Program& program);

}  // namespace hunch::ir
