// Fitted proposals.
#pragma once

#include "runtime/inference/forward/sampler.hpp"

/// Ways for importance sampling to find its own proposal. Each takes a plan with the values of its evidence.
namespace hunch::inference::learning {

/// Whether `use_fitted_mixture` is worth trying.
bool suits_mixture(const Plan& plan);
/// Fits a mixture of Student t distributions to short chains on the real variables, and returns a plan that
/// the settings then feed with its weighted draws. Nothing if there is no such fit.
std::optional<Plan> use_fitted_mixture(const Plan& plan, forward::Settings& settings, const Job& job);

/// Leans the probability tables of the plan towards the evidence, where trial runs show that this pays.
void lean_tables(Plan& plan, forward::Settings& settings, const Job& job);

/// Whether its `propose` statements, which are applied, have params that nothing else uses.
bool has_proposal_params(const Plan& plan);
/// Sets those to minimise the KL divergence from the posterior; or from |f| times it, for the output f.
void learn_proposal(Plan& plan, std::optional<std::size_t> output, forward::Settings& settings,
                    const Job& job);

}  // namespace hunch::inference::learning
