// The passes themselves. All other folders reach them through `pipeline.hpp`.
#pragma once

#include <string>
#include <vector>

#include "compiler/passes/pipeline.hpp"

/// Rewrites of a plan.
namespace hunch::passes {

using plan::Plan;

/// Turns a draw from a row of a constant array, picked by random indices, into a draw from a Table. Optional.
void tabulate(Plan& plan);

/// Draws each variable that a Clamp observes once more, and reports that.
void replicate_clamped(Plan& plan);
/// In place of the queries, reports what a page of plots needs besides them: up to a few hundred replicates,
/// evenly spaced, and the start of each top-level vector of discrete variables.
void report_for_plots(Plan& plan);

/// Replaces each Clamp: a drawn variable gets its value and is scored, and any other discrete one is
/// compared.
void apply_evidence(Plan& plan);

/// Reports the log density of each observed outcome, in the order of the program: "log_lik[1]".
void report_log_likelihoods(Plan& plan);

/// Draws each proposed variable from its proposal, and weighs by prior over proposal.
/// Returns the `propose` statements that cannot be shown to reach every value of their variable.
std::vector<Span> apply_proposals(Plan& plan);

/// Turns a `factor` of a sum into one for each term, so that each depends on few variables.
void split_factors(Plan& plan);

/// Gives a distribution the log odds or the log of a probability that could round to 0 or 1, and
/// `poisson(exp(x))` the parameter x. The log of such a probability is computed in the same way. Returns how
/// many instructions it changed.
std::size_t stabilise_links(Plan& plan, bool draws_too = true);

/// Removes what neither the outputs nor the evidence need, and the directives other than those for `kept`.
void prune(Plan& plan, std::optional<plan::Propose::For> kept = std::nullopt,
           const plan::Test& also_needed = nullptr);

/// For one lane whose draws are state. Computes nothing twice and copies nothing. With `merge`, the
/// iterations of unrolled loops become array instructions. A Draw may then stand after the uses of its
/// result, and the plan no longer runs forward as it is. Returns the slices in an order in which it does.
std::vector<plan::Slice> lift(Plan& plan, bool merge);

/// For particles. Takes array instructions apart, and computes each element only when the next observation
/// needs it.
void interleave(Plan& plan);

/// For many lanes: outputs that are states, of at most `simd::most_states`, move to state registers, and
/// so do the draws from Tables.
void narrow_states(Plan& plan);

}  // namespace hunch::passes
