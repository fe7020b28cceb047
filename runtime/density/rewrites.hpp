// The rewrites of a density, each in the file of its name. `target.cpp` lists them in their order.
#pragma once

#include "runtime/density/target.hpp"

namespace hunch::density {

/// A target before its density is built.
struct Draft {
  /// It lasts until the next call.
  analysis::Dependence& analyse(std::span<const Site> sites) {
    budget.poll();
    dependence.analyse(sites);
    return dependence;
  }

  const analysis::Graph& graph;
  const Budget& budget;
  Target& target;
  std::vector<Transform> transforms;
  /// How many values of a count are summed over.
  std::uint32_t window = 0;
  analysis::Dependence dependence{graph};
};

// Each of these chooses where it applies. The function after it serves when the density is traced.

/// Gives normals with a random scale a form between the centred and the non-centred one.
void recentre(Draft& draft);
/// Normals without bounds, whose prior depends on other sites.
bool is_hierarchical(const analysis::Graph& graph, const Transform& transform);

/// Makes a block of the sites that are to be summed over, or else hands them back to `Target::rest`.
void sum_out(Draft& draft);
/// The log weight of a block's terms, summed over all its states.
stdlib::Symbol summed_terms(engine::Tracer& tracer, const analysis::Graph& graph,
                            const elimination::FiniteBlock& block);

/// Leaves the largest array of normal group effects out of the density.
void integrate(Draft& draft);
/// A log density with some normals integrated out, and their distribution given the rest.
struct Integrated {
  stdlib::Symbol log_density;
  stdlib::Symbol mean;
  stdlib::Symbol precision;
};
/// The log density must be a sum of concave quadratics, each in one element of the input.
Integrated integrate_out(const stdlib::Symbol& log_density, const stdlib::Symbol& input);

/// On the traced density: gives long sums of squares their sufficient statistics.
Symbol use_statistics(Draft& draft, const Symbol& log_density);

}  // namespace hunch::density
