// What all searches for a start share.
#pragma once

#include <algorithm>
#include <span>

#include "stdlib/random/random.hpp"

namespace hunch::inference::mcmc {

class Modes;

/// What is known beforehand of where a chain is to start. It must outlive the chain.
struct Start {
  struct Given {
    std::uint32_t cell;
    double value;
  };

  enum class Kind {
    usual,    ///< in the mode if that has rivals, and else drawn
    drawn,    ///< from about the prior
    in_mode,  ///< if there are modes
    copied    ///< from `state`
  };

  std::span<const Given> among(std::uint32_t first_cell, std::uint32_t cells) const {
    return {std::ranges::lower_bound(given, first_cell, {}, &Given::cell),
            std::ranges::lower_bound(given, first_cell + cells, {}, &Given::cell)};
  }

  /// The user's values, in the order of their cells.
  std::span<const Given> given = {};
  /// What a search has found, and the one among them to start in.
  const Modes* modes = nullptr;
  std::size_t mode = 0;
  Kind kind = Kind::usual;
  /// The registers of another chain. They need last only until this one is made.
  std::span<const double> state = {};
};

/// A free coordinate to start from, where the prior gives none that is of use: uniform on (-2, 2), as in
/// Stan.
inline double near_origin(stdlib::Random& random) { return 4 * random.uniform() - 2; }

}  // namespace hunch::inference::mcmc
