// Counts that have too many values to sum over them all, and the windows of values that are summed over.
#pragma once

#include "runtime/density/target.hpp"

namespace hunch::density {

/// The values of a discrete site, if they are few; else the first `window` of them, if it has a first.
std::optional<Interval> summed_range(const analysis::Graph& graph, Site site, std::uint32_t window);

/// The discrete sites that have no `finite_range`.
std::vector<Site> counts_in(const analysis::Graph& graph);

/// The windows that are worth trying on all counts of the graph, each twice the one before. The first is a
/// guess from what is observed of them. None if there are no counts, or they are too large or too tightly
/// linked.
std::vector<std::uint32_t> windows_for(const analysis::Graph& graph);

/// The density of all sites of the graph, with each count confined to its window and summed over.
Target windowed_target(const analysis::Graph& graph, std::uint32_t window, const Budget& budget,
                       const Rewrites& rewrites);

}  // namespace hunch::density
