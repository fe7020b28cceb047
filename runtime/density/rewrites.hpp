// The rewrites of a density, each in the file of its name; `latent.hpp` has two more.
// `target.cpp` lists them in their order.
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

/// Makes a block of the sites that are to be summed over, or else hands them back to `Target::rest`.
void sum_out(Draft& draft);
/// The log weight of a block's terms, summed over all its states.
stdlib::Symbol summed_terms(engine::Tracer& tracer, const analysis::Graph& graph,
                            const elimination::FiniteBlock& block);

/// On the traced density: gives long sums of squares their sufficient statistics.
Symbol use_statistics(Draft& draft, const Symbol& log_density);

}  // namespace hunch::density
