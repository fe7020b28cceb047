// Questions that methods ask of a plan. Each gives the first instruction of its kind, or null.
#pragma once

#include "compiler/plan/plan.hpp"

namespace hunch::analysis {

inline const plan::Instruction* first_evidence(const plan::Plan& plan) {
  return plan::find(plan, plan::is_evidence);
}

inline const plan::Instruction* first_directive(const plan::Plan& plan, plan::Propose::For use) {
  return plan::find(plan, [use](const plan::Instruction& i) {
    return i.is<plan::Propose>() && i.as<plan::Propose>()->use == use;
  });
}

inline bool draws_improperly(const plan::Instruction& instruction) {
  return instruction.is<plan::Draw>() && !plan::distribution_of(instruction)->signature().proper;
}

/// A site that cannot be drawn afresh from a prior.
inline bool lacks_prior(const plan::Instruction& instruction) {
  return draws_improperly(instruction) || instruction.is<plan::Complete>();
}

/// A method that draws each variable from its prior cannot run a plan in which one has none.
inline std::optional<Fault> refuse_improper(const plan::Plan& plan, std::string_view method) {
  const plan::Instruction* site = plan::find(plan, draws_improperly);
  if (site == nullptr) return std::nullopt;
  return Fault(site->where,
               std::string(method) + " must draw '" + site->as<plan::Draw>()->name +
                   "' from its prior, which is improper",
               "give it a proper prior");
}

/// For each instruction of the main block: true if evidence depends on all of its result. It is quick, and
/// may miss some.
std::vector<bool> surely_before_evidence(const plan::Plan& plan);

}  // namespace hunch::analysis
