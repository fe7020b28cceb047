// What `auto` does about the warnings of chains, before it gives them.
#pragma once

#include "runtime/inference/mcmc/sampling.hpp"

namespace hunch::inference::mcmc {

/// Takes so many samples, and begins again with divided steps if transitions diverge. If that number is only
/// the `usual` one, it takes more until R-hat and the effective sizes pass, or fewer of a costly model.
Posterior steer(Sampling& sampling, std::uint64_t samples, bool usual);

}  // namespace hunch::inference::mcmc
