// Whether a few far draws decide a mean.
#pragma once

#include "runtime/posterior/shape.hpp"
#include "stdlib/base/constants.hpp"

namespace hunch::posterior {

/// Of one int or real.
struct Tails {
  /// On how many draws the distance of the mean from the median rests: (E|x - median| / mcse)². That is 0.64
  /// of the ESS for a normal, and the number of hits for a rare event.
  double support = infinity;
  /// The Pareto k of the heavier tail, and the effective draws that it was fitted to. It is left at 0 where
  /// the variance rests on many draws, since it is then finite.
  double pareto_k = 0;
  double length = 0;

  /// Whether k is above ½, so that there is no variance, by more than chance explains among so many results.
  bool is_heavy(std::size_t results) const;
};

/// From a fair subset of the draws, which it reorders, and their finished summary.
Tails tails_of(std::span<Weighted> draws, const Summary& summary);

}  // namespace hunch::posterior
