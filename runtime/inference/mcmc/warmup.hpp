// A warm-up that ends when it has worked.
#pragma once

#include "runtime/inference/mcmc/ensemble.hpp"
#include "runtime/inference/mcmc/options.hpp"

namespace hunch::inference::mcmc {

/// Tunes the chains. Of those with gradients, it replaces any that is stuck or holds no mass, and gives more
/// time to any that lags. Returns notes on that.
std::vector<std::string> warm_up(Ensemble& chains, const Lengths& lengths);

}  // namespace hunch::inference::mcmc
