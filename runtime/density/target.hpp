// From some sites of a graph to their density on free reals.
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

/// What a sampler is to draw: the density of some sites of a graph, on free reals.
struct Target {
  /// With `values_too`, the density also comes without its gradient.
  enum class Use { gradients, values_too };

  /// The sites that the density has coordinates for, those that it sums over, and the other discrete ones.
  std::vector<Site> reals;
  std::vector<Site> summed;
  std::vector<Site> rest;
  std::optional<elimination::FiniteBlock> block;
  /// Some sites are angles, which have many points.
  bool periodic = false;
  /// Other updates move its reals too.
  bool shared = false;
  /// Null if nothing can move.
  std::unique_ptr<ModelDensity> density;
  /// For `explain`: what the rewrites did, a line each.
  std::vector<std::string> notes;
  /// The code whose derivative comes from differences, in words.
  std::vector<std::string> differenced;
};

/// The graph and the budget must outlive it.
Target target_of(const analysis::Graph& graph, std::span<const Site> sites, const Budget& budget,
                 const Rewrites& rewrites = {}, Target::Use use = Target::Use::gradients);

}  // namespace hunch::density
