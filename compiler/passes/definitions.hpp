// Look-ups from a value to the instruction that computes it, for passes.
#pragma once

#include <algorithm>

#include "compiler/plan/plan.hpp"

namespace hunch::passes {

/// Which instruction of one block writes each register element.
class Definitions {
 public:
  explicit Definitions(const std::vector<plan::Instruction>& instructions) : instructions_(instructions) {
    for (std::size_t i = 0; i < instructions.size(); ++i) {
      if (instructions[i].result.width > 0)
        starts_.push_back({instructions[i].result.reg, instructions[i].result.offset, i});
    }
    if (!std::is_sorted(starts_.begin(), starts_.end())) std::sort(starts_.begin(), starts_.end());
  }

  /// Its position; `ir::none` for a constant or an input.
  std::size_t of(plan::Register reg, std::uint32_t element) const {
    auto found = std::upper_bound(starts_.begin(), starts_.end(), Start{reg, element, ir::none});
    if (found == starts_.begin() || (--found)->reg != reg) return ir::none;
    return element < end_of(found->position) ? found->position : ir::none;
  }

  template <class Op>
  const plan::Instruction* as(plan::Operand operand) const {
    const std::size_t position = of(operand.reg, operand.offset);
    return position != ir::none && instructions_[position].is<Op>() ? &instructions_[position] : nullptr;
  }

  /// The element just past the result of the instruction.
  std::uint32_t end_of(std::size_t position) const {
    const plan::Instruction& instruction = instructions_[position];
    return instruction.result.offset + instruction.result.extent(instruction.count);
  }

 private:
  struct Start {
    plan::Register reg;
    std::uint32_t element;
    std::size_t position;
    auto operator<=>(const Start&) const = default;
  };

  const std::vector<plan::Instruction>& instructions_;
  std::vector<Start> starts_;
};

/// The elements first..first + count - 1 of an instruction, as one of their own.
inline plan::Instruction part_of(plan::Instruction instruction, std::uint32_t first, std::uint32_t count) {
  instruction.count = count;
  instruction.origin = instruction.origin.from(first);
  instruction.result = instruction.result.from(first);
  for (plan::Operand& operand : instruction.operands) operand = operand.from(first);
  return instruction;
}

/// The Score of the outcomes `x` under the distribution and arguments of a Draw.
inline plan::Instruction score_of(const plan::Instruction& draw, plan::Operand x, plan::Score::Of of) {
  plan::Instruction score{
      plan::Score{draw.as<plan::Draw>()->distribution, of}, draw.count, {}, {x}, draw.where, draw.origin};
  score.operands.insert(score.operands.end(), draw.operands.begin(), draw.operands.end());
  return score;
}

}  // namespace hunch::passes
