// Plots for a terminal.
#pragma once

#include <hunch/posterior.hpp>

namespace hunch::io {

/// A histogram as one row of at most so many block characters.
std::string sparkline(const std::vector<double>& bins, std::size_t width = 12);
/// A bar that `share` of `width` characters fills, to an eighth of one.
std::string bar(double share, std::size_t width);

}  // namespace hunch::io
