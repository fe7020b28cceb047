// The pass `prune`: dead code elimination.
#include <algorithm>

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
    auto& instructions = block.instructions;
    auto first_kept = instructions.end();
    for (auto instruction = instructions.end(); instruction != instructions.begin();) {
      --instruction;
      const bool used = instruction->result.width > 0 && needed[instruction->result.reg];
      if (!used && plan::find(plan, {&*instruction, 1}, matters) == nullptr) continue;
      std::for_each(instruction->operands.begin(), instruction->operands.end(), need);
      if (--first_kept != instruction) *first_kept = std::move(*instruction);
    }
    instructions.erase(instructions.begin(), first_kept);
  });
}

}  // namespace hunch::passes
