#pragma once

#include "runtime/inference/chains/finite_block.hpp"
#include "runtime/inference/gradient/pieces.hpp"
#include "runtime/inference/gradient/space.hpp"

namespace hunch::inference::gradient {

/// How some sites of a chain map to a Space.
struct Chart {
  /// For `heights`, its space also gives the log density without the gradient.
  enum class Use { gradients, heights };

  /// The rewrites that it makes are noted in the schedule.
  Chart(chains::Schedule& schedule, std::span<const Site> sites, const chains::Rewrites& rewrites,
        Use use = Use::gradients);

  /// The sites that the space holds, those that its density sums over, and the other discrete ones.
  std::vector<Site> reals;
  std::vector<Site> summed;
  std::vector<Site> rest;
  std::optional<chains::FiniteBlock> block;
  /// Some sites are angles, which have many points.
  bool periodic = false;
  /// Null if nothing can move.
  std::unique_ptr<Space> space;
};

}  // namespace hunch::inference::gradient
