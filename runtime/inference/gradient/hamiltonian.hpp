#pragma once

#include "runtime/inference/chains/schedule.hpp"

namespace hunch::inference::gradient {

struct Chart;

/// The options that `nuts` and `hmc` share.
std::vector<OptionSpec> hamiltonian_options();
std::optional<Fault> refusal(const Plan& plan, std::string_view method);

enum class Trajectory { no_u_turn, fixed_length };

/// Moves the real ones of these sites together, and the discrete ones that it does not sum over by Gibbs
/// updates.
void plan_hamiltonian(chains::Schedule& schedule, std::span<const chains::Site> sites, Trajectory trajectory,
                      const Options& options);
/// The same, on a chart that is already made.
void plan_hamiltonian(chains::Schedule& schedule, const Chart& chart, Trajectory trajectory,
                      const Options& options);

SamplerPtr make_sampler(std::string_view method, Trajectory trajectory, Plan plan, const Options& options,
                        const Budget& budget);

}  // namespace hunch::inference::gradient
