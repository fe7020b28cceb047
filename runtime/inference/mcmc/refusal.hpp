// Which plans Markov chains can run.
#pragma once

#include "runtime/inference/backend.hpp"

namespace hunch::inference::mcmc {

/// Why chains cannot run this plan. Only Metropolis–Hastings, which keeps its `move` statements, takes a
/// hidden site.
std::optional<Fault> refusal(const Plan& plan, std::string_view method,
                             std::optional<plan::Propose::For> kept);

}  // namespace hunch::inference::mcmc
