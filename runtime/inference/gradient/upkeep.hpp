#pragma once

#include "runtime/inference/gradient/chart.hpp"

namespace hunch::inference::gradient {

/// What must follow a write of the chart's sites. If there are no other sites, that is only what the results
/// need.
struct Upkeep {
  std::vector<Slice> derived;
  /// The sites that are summed over must then be drawn.
  bool redraws;
};
Upkeep upkeep_of(const chains::Graph& graph, const Chart& chart);

}  // namespace hunch::inference::gradient
