// What the pass `stabilise_links` shares with the check of what it leaves.
#pragma once

#include "compiler/plan/plan.hpp"

namespace hunch::passes {

/// Whether its result can come closer to a limit than a double can hold, at ordinary arguments.
bool can_saturate(const plan::Instruction& instruction);

/// Of a distribution that has a `LinkedForm`: the parameter that the link is for.
inline std::size_t linked_parameter(const stdlib::Signature& signature) {
  return signature.traits.counts ? signature.traits.counts->parameter : signature.parameters.size() - 1;
}

}  // namespace hunch::passes
