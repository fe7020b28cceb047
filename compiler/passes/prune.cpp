// The pass `prune`: dead code elimination.
#include <algorithm>
#include <utility>

#include "compiler/passes/passes.hpp"

namespace hunch::passes {

void prune(Plan& plan, std::optional<plan::Propose::For> kept, const plan::Test& also_needed) {
  using plan::Instruction;
  std::vector<bool> needed(plan.register_sizes.size());
  const auto need = [&](plan::Operand operand) {
    if (!operand.is_fixed()) needed[operand.reg] = true;
  };
  for (const plan::Output& output : plan.outputs) {
    need(output.value);
    if (output.given) need(*output.given);
  }
  const auto matters = [&](const Instruction& instruction) {
    if (const auto* directive = instruction.as<plan::Propose>()) return directive->use == kept;
    return (also_needed && also_needed(instruction)) || plan::has_effect(instruction);
  };
  for_each_block(plan, [&](plan::Block& block) {
    need(block.yield);
    std::vector<Instruction>& instructions = block.instructions;
    std::vector<bool> stays(instructions.size());
    for (bool again = true; std::exchange(again, false);) {
      for (std::size_t i = instructions.size(); i-- > 0;) {
        const Instruction& instruction = instructions[i];
        const bool used = instruction.result.width > 0 && needed[instruction.result.reg];
        if (stays[i] || (!used && plan::find(plan, {&instruction, 1}, matters) == nullptr)) continue;
        std::ranges::for_each(instruction.operands, need);
        stays[i] = true;
        again = plan.bound->reads_ahead;
      }
    }
    std::erase_if(instructions,
                  [&](const Instruction& instruction) { return !stays[&instruction - instructions.data()]; });
  });
}

}  // namespace hunch::passes
