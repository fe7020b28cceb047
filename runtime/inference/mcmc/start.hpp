// What all searches for a start share.
#pragma once

#include <algorithm>

#include "stdlib/random/random.hpp"

namespace hunch::inference::mcmc {

/// A free coordinate to start from, where the prior gives none that is of use: uniform on (-2, 2), as in
/// Stan.
inline double near_origin(stdlib::Random& random) { return 4 * random.uniform() - 2; }

/// How often to try a model of so many scalar operations before giving up: enough for rare evidence in a
/// small model, in about the same time for all but the largest.
inline std::size_t start_attempts(std::size_t work) {
  return std::clamp<std::size_t>(20'000'000 / work, 200, 1'000'000);
}

}  // namespace hunch::inference::mcmc
