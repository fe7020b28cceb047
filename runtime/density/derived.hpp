// The values that follow from the sites of a target.
#pragma once

#include "runtime/density/target.hpp"

namespace hunch::density {

/// What must follow a write of the target's sites. If there are no other sites, that is only what the results
/// need.
struct Derived {
  std::vector<Slice> slices;
  /// The sites that are summed over must then be drawn.
  bool redraws;
};
Derived derived_from(const analysis::Graph& graph, const Target& target);

}  // namespace hunch::density
