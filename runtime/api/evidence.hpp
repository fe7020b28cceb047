// Evidence and starting values that a caller gives.
#pragma once

#include "compiler/bind/input.hpp"
#include "runtime/inference/backend.hpp"

namespace hunch::api {

/// Evidence from outside the program, scalar by scalar.
struct Evidence {
  struct Target {
    plan::Term term;
    ir::VariableId variable;

    bool operator==(const Target&) const = default;
  };
  std::vector<Target> targets;
  std::vector<double> values;
};

/// Finds what each key names: a top-level variable, or a part of one as in "x[2,1]".
Evidence resolve_evidence(const plan::Bound& bound, const bind::Inputs& observations);

/// The same for starting values, which only drawn variables can have.
std::vector<inference::Job::Start> resolve_starts(const plan::Plan& plan, const bind::Inputs& values);

/// Appends a Clamp for each target. The values are the first of `plan.evidence`, so that a later run can
/// replace them.
void add_evidence(plan::Plan& plan, const Evidence& evidence);

}  // namespace hunch::api
