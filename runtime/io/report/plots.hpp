// The figures of the report.
#pragma once

#include <hunch/posterior.hpp>
#include <span>

#include "compiler/ir/influences.hpp"

/// Each returns a figure, or nothing if there is nothing to show.
namespace hunch::io::report {

/// A density for a real, and else bars.
std::string distribution_plot(const Posterior& posterior, std::size_t result);
/// Of Markov chains: the draws in their order, and the histogram of each chain's ranks among all draws.
std::string chain_plots(const Posterior& posterior, std::size_t result);
/// The elements of one array along the page: a heat map of their states if they have few, and else intervals.
std::string series_plot(std::string_view name, std::span<const Summary> elements);
/// The replicates of one variable, against what was observed.
std::string prediction_plot(std::string_view name, std::span<const Summary> replicates);

std::string graph_plot(std::span<const ir::Influence> nodes);

}  // namespace hunch::io::report
