// The mean direction of angles.
#pragma once

#include <algorithm>
#include <cmath>
#include <hunch/posterior.hpp>

#include "stdlib/base/constants.hpp"

namespace hunch::posterior {

/// The same angle, within π of the centre.
inline double unwrapped(double angle, double centre) {
  return centre + std::remainder(angle - centre, 2 * pi);
}

/// The least and the greatest of some angles.
struct Arc {
  double least = infinity;
  double greatest = -infinity;

  void add(Arc other) {
    least = std::min(least, other.least);
    greatest = std::max(greatest, other.greatest);
  }
};

/// Makes the summary circular if that changes anything, which is if some draws lie across ±π from the
/// direction. Angles that are spread so evenly that no direction stands out by four errors stay plain
/// numbers.
inline void take_direction(Estimate direction, Arc draws, Summary& summary) {
  const bool straddles = draws.least < direction.value - pi || draws.greatest > direction.value + pi;
  summary.circular = straddles && direction.mcse < 0.25;
  if (!summary.circular) return;
  summary.mean = direction.value;
  summary.mcse = direction.mcse;
}

}  // namespace hunch::posterior
