// Finds the statement of a plan that Markov chains cannot run.
#include "runtime/inference/mcmc/refusal.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/passes/pipeline.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/analysis/sites.hpp"

namespace hunch::inference::mcmc {
namespace {

bool has_atoms(const plan::Instruction& instruction) {
  return is_site(instruction) &&
         plan::distribution_of(instruction)->signature().geometry == stdlib::Geometry::atoms;
}

/// Whether no chain has a reason to refuse it, as far as that shows without a Graph.
bool is_plain(const Plan& plan) {
  const std::vector<plan::Instruction>& instructions = plan.main.instructions;
  if (std::ranges::any_of(instructions, plan::is_control) || std::ranges::any_of(instructions, has_atoms))
    return false;
  if (std::ranges::none_of(instructions, analysis::draws_improperly)) return true;
  const std::vector<bool> informed = analysis::surely_before_evidence(plan);
  for (std::size_t i = 0; i < instructions.size(); ++i) {
    if (!informed[i] && analysis::draws_improperly(instructions[i])) return false;
  }
  return true;
}

}  // namespace

std::optional<Fault> refusal(const Plan& plan, std::string_view method,
                             std::optional<plan::Propose::For> kept) {
  if (is_plain(plan)) return std::nullopt;
  const analysis::Graph graph(passes::for_chains(plan, {kept}));
  const Plan& pruned = graph.code().plan();
  const auto inside = [&](const plan::Slice& slice, const plan::Test& test) {
    return plan::find(pruned, {&graph.instruction(slice.instruction), 1}, test);
  };
  const plan::Instruction* hidden = hidden_site(graph);
  if (hidden != nullptr && !kept)
    return Fault(
        hidden->where,
        fmt::format(
            "{} needs a fixed set of variables, but this one is under a random branch, loop or recursion",
            method));
  const auto needs_fixed_place = [](const plan::Instruction& i) {
    return i.is<plan::Propose>() || analysis::draws_improperly(i);
  };
  for (const plan::Slice& slice : graph.core()) {
    if (const plan::Instruction* site = inside(slice, has_atoms))
      return Fault(site->where,
                   fmt::format("{} cannot move a censored variable onto its bounds and off them", method),
                   "draw it uncensored, and apply min and max");
    if (hidden == nullptr) continue;
    if (const plan::Instruction* site = inside(slice, &plan::Instruction::is<plan::Complete>))
      return Fault(
          site->where,
          fmt::format(
              "where the set of variables is random, {} needs each outcome observed whole or not at all",
              method));
    if (const plan::Instruction* site = inside(slice, needs_fixed_place);
        site != nullptr && site != &graph.instruction(slice.instruction))
      return Fault(site->where, fmt::format("under a random branch, loop or recursion, {} can have no {}",
                                            method, site->is<plan::Propose>() ? "'move'" : "improper prior"));
  }
  for (const plan::Slice& slice : graph.tail()) {
    if (const plan::Instruction* site = inside(slice, analysis::draws_improperly)) {
      return Fault(site->where,
                   fmt::format("'{}' has no posterior: its prior is improper, and no evidence bears on it",
                               site->as<plan::Draw>()->name),
                   "give it a proper prior");
    }
  }
  return analysis::first_evidence(pruned) == nullptr
             ? analysis::refuse_improper(pruned, "without evidence, " + std::string(method))
             : std::nullopt;
}

}  // namespace hunch::inference::mcmc
