// Says which element, and which iteration of a loop, a fault is in.
#include <fmt/core.h>

#include "compiler/plan/plan.hpp"

namespace hunch::plan {

Origin origin_of(const Plan& plan, const Instruction& instruction, std::uint32_t element,
                 std::uint32_t instance) {
  const Origin origin = instruction.origin.from(element + instance * instruction.origin.each);
  if (origin.each > 0) return {origin.iteration, origin.first == 0 ? 0 : origin.first + origin.skipped};
  return origin.iteration == Origin::listed ? plan.origins[origin.first] : origin;
}

std::string describe(Origin origin, std::span<const Iteration> iterations, const ir::Program& program) {
  std::string counters;
  for (std::uint32_t id = origin.iteration; id != 0; id = iterations[id - 1].outer) {
    const Iteration& iteration = iterations[id - 1];
    const ir::Variable& variable = program.variables[iteration.variable];
    const std::string value = variable.type.kind == Kind::state
                                  ? program.enumerations[variable.type.enumeration]
                                        .states[static_cast<std::size_t>(iteration.value) - 1]
                                  : fmt::format("{}", iteration.value);
    counters = fmt::format("{} = {}{}{}", variable.name, value, counters.empty() ? "" : " and ", counters);
  }
  return (origin.first > 0 ? fmt::format(", at element {}", origin.first) : "") +
         (counters.empty() ? "" : ", where " + counters);
}

}  // namespace hunch::plan
