// Hamiltonian moves for a model whose counts have too many values to sum over them all.
#pragma once

#include "runtime/inference/hamiltonian/kernel.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::hamiltonian {

/// Fills an empty schedule with one update for all its sites. False, with nothing done, if the model has no
/// such counts or they cannot be summed over.
bool plan_with_counts(mcmc::Schedule& schedule, const density::Rewrites& rewrites, const Settings& settings);

}  // namespace hunch::inference::hamiltonian
