#pragma once

#include "runtime/density/target.hpp"

namespace hunch::density {

/// What must follow a write of the chart's sites. If there are no other sites, that is only what the results
/// need.
struct Upkeep {
  std::vector<Slice> derived;
  /// The sites that are summed over must then be drawn.
  bool redraws;
};
Upkeep upkeep_of(const analysis::Graph& graph, const Chart& chart);

}  // namespace hunch::density
