// Modes that a symmetry of the density proves to exist.
#pragma once

#include <hunch/posterior.hpp>

#include "runtime/analysis/graph.hpp"
#include "runtime/density/model_density.hpp"
#include "runtime/density/student_mixture.hpp"

namespace hunch::inference::mcmc {

/// By chance all chains can take the same labels, and then nothing shows that the evidence counts one mode of
/// several. This looks for an exchange of rows, or a change of signs, of a few variables that leaves the
/// density as it is, and that the chains have hardly made.
void warn_of_symmetry(const analysis::Graph& graph, density::ModelDensity density,
                      std::span<const density::Rows> states, Posterior& result);

}  // namespace hunch::inference::mcmc
