// The rewrites `integrate` and `recentre`, which work on the traced density.
#pragma once

#include "runtime/density/gaussian_field.hpp"
#include "runtime/density/latent_set.hpp"
#include "runtime/density/target.hpp"

namespace hunch::density {

/// A log density in the coordinates that a sampler moves. They start as the free reals of the transforms.
struct Coordinates {
  /// Standard normals, as far as the tuning is right.
  struct Whitened {
    Symbol input;
    std::optional<GaussianField::Likelihood> likelihood;
  };

  Coordinates(Symbol density, const std::vector<Symbol>& free_reals)
      : log_density(std::move(density)), point(free_reals), located(free_reals), free(free_reals) {}

  Symbol log_density;
  /// Inputs; and the same, from the free reals.
  std::vector<Symbol> point;
  std::vector<Symbol> located;
  /// The free reals, from the point and from `noise`: standard normals for what is integrated out.
  std::vector<Symbol> free;
  std::vector<Symbol> noise;
  std::vector<Whitened> whitened;
};

/// Finds sets of the candidates that are jointly normal given the rest, and integrates each out or whitens
/// it. Adds a note on each.
void rewrite_latent(Coordinates& coordinates, std::vector<Latent> candidates, const Rewrites& rewrites,
                    const Budget& budget, std::vector<std::string>& notes);

}  // namespace hunch::density
