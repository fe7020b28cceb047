// Makes quantities of the outputs of a plan.
#include "runtime/posterior/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "runtime/posterior/nature.hpp"

namespace hunch::posterior {

Summary Quantity::blank_summary() const {
  static_assert(static_cast<int>(Summary::Type::state) == static_cast<int>(Kind::state));
  Summary summary{.name = std::string(name), .type = static_cast<Summary::Type>(kind), .constant = constant};
  summary.states.reserve(states.size());
  for (const std::string& state : states) summary.states.push_back({state, undefined, undefined});
  return summary;
}

Fault Quantity::not_a_number_fault() const {
  return {where, fmt::format("'{}' is not a number (NaN) in some runs", name),
          "'given' can leave out the runs in which it has no meaning"};
}

std::vector<Quantity> quantities_of(const plan::Plan& plan) {
  std::set<std::pair<plan::Register, std::uint32_t>> constants;
  for (const plan::Instruction& instruction : plan.main.instructions) {
    if (!instruction.is<plan::Map>() || instruction.operands.size() > 1 ||
        !instruction.operands[0].is_fixed())
      continue;
    for (std::uint32_t i = 0; i < instruction.count; ++i)
      constants.emplace(instruction.result.reg, instruction.result.offset + i);
  }
  std::vector<Quantity> all;
  all.reserve(plan.outputs.size());
  for (const plan::Output& output : plan.outputs) {
    all.push_back({output.name,
                   output.where,
                   output.type.kind,
                   {},
                   output.given.has_value(),
                   constants.contains({output.value.reg, output.value.offset}),
                   false,
                   &plan});
    if (output.type.kind == Kind::state)
      all.back().states = plan.bound->program->enumerations[output.type.enumeration].states;
  }
  if (std::ranges::any_of(plan.main.instructions, has_angles)) {
    const std::vector<Nature> natures = natures_of(plan);
    for (std::size_t q = 0; q < all.size(); ++q) all[q].angle = natures[q].angle && all[q].kind == Kind::real;
  }
  return all;
}

}  // namespace hunch::posterior
