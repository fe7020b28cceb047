// The warnings that all methods share.
#pragma once

#include "runtime/posterior/quantity.hpp"

namespace hunch::posterior {

constexpr double largest_rhat = 1.01;
inline bool mixes_badly(const Summary& summary) { return summary.rhat > largest_rhat; }

/// What a method holds its estimates to.
struct Standards {
  /// For each summary, how many draws it rests on, in effect; empty if that is its ESS.
  std::span<const double> support;
  double least_ess;
  /// What to do about a low ESS.
  std::string_view advice;
  /// Draws that lay closer to the edge of their support than a double can, for each run of the model.
  double underflows = 0;
};

/// Adds the warnings that the summaries call for: one of each kind, which names the worst case.
void add_warnings(Posterior& posterior, std::span<const Quantity> quantities, const Standards& standards);

}  // namespace hunch::posterior
