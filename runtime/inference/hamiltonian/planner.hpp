// What `nuts` and `hmc` share: their options, their refusals and their schedule.
#pragma once

#include "runtime/density/target.hpp"
#include "runtime/inference/hamiltonian/kernel.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::hamiltonian {

/// The options that `nuts` and `hmc` share.
std::vector<OptionSpec> hamiltonian_options();
std::optional<Fault> refusal(const Plan& plan, std::string_view method);
/// No Scan if discrete variables may go into it: to sum over them takes its steps one by one.
plan::LoopForm suitable_loops(const Plan& plan);

/// Moves the real ones of these sites together, and the discrete ones that it does not sum over by Gibbs
/// updates.
void plan_hamiltonian(mcmc::Schedule& schedule, std::span<const analysis::Site> sites, Trajectory trajectory,
                      const Options& options);
/// The same, on a target that is already made.
void plan_hamiltonian(mcmc::Schedule& schedule, const density::Target& target, Trajectory trajectory,
                      const Options& options);

SamplerPtr make_sampler(std::string_view method, Trajectory trajectory, Plan plan, const Options& options,
                        const Budget& budget);

}  // namespace hunch::inference::hamiltonian
