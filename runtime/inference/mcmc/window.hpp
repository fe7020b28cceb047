// The growing windows of a warm-up, after each of which a metric is fitted.
#pragma once

#include <cstdint>

namespace hunch::inference::mcmc {

/// In sweeps.
struct Window {
  /// The next is half as long again. If no other would fit after it, it reaches to the sweep `last`.
  void advance(std::uint64_t last) {
    length += length / 2;
    end = end + 2 * length > last ? last : end + length;
  }

  std::uint64_t length;
  std::uint64_t end = length;
};

}  // namespace hunch::inference::mcmc
