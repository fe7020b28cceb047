// The Hamiltonian kernel as an update of a chain.
#pragma once

#include "runtime/density/target.hpp"
#include "runtime/inference/hamiltonian/kernel.hpp"
#include "runtime/inference/mcmc/chain.hpp"

namespace hunch::inference::hamiltonian {

/// Moves the reals of the target. After each step it runs `derived`.
mcmc::UpdatePtr hamiltonian_update(const density::Target& target, std::vector<plan::Slice> derived,
                                   const Settings& settings);

}  // namespace hunch::inference::hamiltonian
