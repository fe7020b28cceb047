// The one way to run passes. `pipeline.cpp` lists them in their order, and `passes.hpp` says what each does.
#pragma once

#include <initializer_list>
#include <optional>

#include "compiler/plan/plan.hpp"

namespace hunch::passes {

enum class Pass : std::uint8_t {
  tabulate,
  replicate_clamped,
  report_for_plots,
  apply_evidence,
  report_log_likelihoods,
  apply_proposals,
  stabilise_links,
  split_factors,
  prune,
  number_values,
  lift,
  interleave,
  narrow_states,
  /// `stabilise_links` for a method that weighs no draws.
  stabilise_scores,
};

/// A choice of passes. They run in the order of the pipeline, however they are named here.
class Selection {
 public:
  constexpr Selection(std::initializer_list<Pass> passes) {
    for (const Pass pass : passes) bits_ |= bit(pass);
  }
  constexpr Selection with(Pass pass, bool wanted) const {
    Selection more = *this;
    more.bits_ |= wanted ? bit(pass) : 0;
    return more;
  }
  constexpr bool has(Pass pass) const { return (bits_ & bit(pass)) != 0; }

 private:
  static constexpr std::uint32_t bit(Pass pass) { return 1U << static_cast<std::uint32_t>(pass); }

  std::uint32_t bits_ = 0;
};

/// What `prune` keeps besides what the outputs and the evidence need.
struct Kept {
  std::optional<plan::Propose::For> directives = std::nullopt;
  plan::Test instructions = nullptr;
};

struct Report {
  /// For `explain`: what the passes with a switch did, a line each.
  std::vector<std::string> notes;
  /// The `propose` statements that cannot be shown to reach every value of their variable.
  std::vector<Span> uncovered_proposals;
  /// After `number_values` or `lift`: the slices, in an order in which they run forward.
  std::vector<plan::Slice> order;
};

/// With HUNCH_VERIFY in the environment it verifies the plan after each pass, and with HUNCH_PRINT_PASSES it
/// prints it to standard error.
Report run(plan::Plan& plan, Selection selection, const Kept& kept = {});

/// A plan for one lane whose draws are state. It runs forward only in the order of its report.
struct Lifted {
  plan::Plan plan;
  Report report;
};

struct ChainPasses {
  /// These count as evidence, so that their variables and arguments stay.
  std::optional<plan::Propose::For> directives = std::nullopt;
  bool links = true;
  bool lift = true;
};

Lifted for_chains(plan::Plan plan, const ChainPasses& wanted = {});
Lifted for_elimination(plan::Plan plan, const Kept& kept);

/// Of the Draws that `apply_proposals` adds.
constexpr const char* proposal_name = "a proposal";

}  // namespace hunch::passes
