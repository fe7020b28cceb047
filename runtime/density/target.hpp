#pragma once

#include "runtime/density/model_density.hpp"
#include "runtime/density/transform.hpp"
#include "runtime/elimination/finite_block.hpp"

namespace hunch::density {

/// The rewrites of a density, each of which can be switched off. None changes the posterior.
struct Rewrites {
  bool recentre = true;
  bool sum_out = true;
  bool integrate = true;
  bool statistics = true;
};

/// How some sites of a chain map to a Space.
struct Chart {
  /// For `heights`, its space also gives the log density without the gradient.
  enum class Use { gradients, heights };

  /// The rewrites that it makes are noted in the schedule.
  Chart(inference::mcmc::Schedule& schedule, std::span<const Site> sites, const Rewrites& rewrites,
        Use use = Use::gradients);

  /// The sites that the space holds, those that its density sums over, and the other discrete ones.
  std::vector<Site> reals;
  std::vector<Site> summed;
  std::vector<Site> rest;
  std::optional<elimination::FiniteBlock> block;
  /// Some sites are angles, which have many points.
  bool periodic = false;
  /// Null if nothing can move.
  std::unique_ptr<Space> space;
};

}  // namespace hunch::density
