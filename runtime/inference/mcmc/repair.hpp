// The search for a start that no draw of the whole model finds.
#pragma once

#include "runtime/inference/mcmc/candidates.hpp"

namespace hunch::inference::mcmc {

/// Moves the chain to a state of positive probability, by mending one obstacle after another; or throws a
/// fault that names the statement which no state gets past.
void repair(Chain& chain, Candidates& candidates);

}  // namespace hunch::inference::mcmc
