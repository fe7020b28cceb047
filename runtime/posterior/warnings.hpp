// The warnings that all methods share.
#pragma once

#include "runtime/posterior/quantity.hpp"
#include "runtime/posterior/tails.hpp"

namespace hunch::posterior {

inline bool mixes_badly(const Summary& summary) { return summary.rhat > summary.rhat_limit; }
inline bool diverges_often(std::uint64_t divergences, std::uint64_t transitions) {
  return 1000 * divergences > transitions;
}

/// What a method holds its estimates to.
struct Standards {
  /// For each summary, how many draws it rests on, in effect; empty if that is its ESS.
  std::span<const double> support;
  double least_ess;
  /// What to do about a low ESS.
  std::string_view advice;
  /// For each summary; empty if they do not bear on the estimates.
  std::span<const Tails> tails = {};
  /// The transitions of a chain for each of its draws.
  std::uint64_t thin = 1;
};

/// Adds the warnings that the summaries call for: one for each kind of fault, which names the worst case.
void add_warnings(Posterior& posterior, std::span<const Quantity> quantities, const Standards& standards);

/// What to do about an R-hat that is too high.
std::string_view advice_on_rhat(double rhat);

}  // namespace hunch::posterior
