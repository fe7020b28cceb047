// Reads continuity off the traits of functions and distributions, and follows it into blocks.
#include "runtime/analysis/continuity.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace hunch::analysis {
namespace {

using plan::Instruction;
using stdlib::Continuity;

Continuity function_continuity(const Instruction& instruction) {
  if (const auto* map = instruction.as<plan::Map>()) return map->function->continuity;
  if (const auto* reduce = instruction.as<plan::Reduce>()) return reduce->reduction->combine->continuity;
  if (const auto* apply = instruction.as<plan::Apply>()) return apply->function->continuity();
  return Continuity::continuous;
}

/// The operands are those of one arm of a branch, or of a scan. The first `carried` inputs move in any case.
bool jumps_within(const plan::Plan& plan, const plan::Block& arm, std::span<const plan::Operand> operands,
                  const Moves& moves, std::size_t carried = 0) {
  std::set<plan::Register> moving;
  for (std::size_t i = 0; i < arm.inputs.size(); ++i) {
    if (i < carried || moves(operands[i])) moving.insert(arm.inputs[i]);
  }
  const Moves moves_inside = [&](plan::Operand operand) { return moving.contains(operand.reg); };
  for (const Instruction& inner : arm.instructions) {
    if (can_jump(plan, inner, moves_inside)) return true;
    if (inner.result.width > 0 && std::ranges::any_of(inner.operands, moves_inside))
      moving.insert(inner.result.reg);
  }
  return false;
}

}  // namespace

bool can_jump(const plan::Plan& plan, const Instruction& instruction, const Moves& moves) {
  const std::span<const plan::Operand> operands = instruction.operands;
  const auto any_moves = [&] { return std::ranges::any_of(operands, std::cref(moves)); };
  if (const auto* branch = instruction.as<plan::Branch>()) {
    return jumps_within(plan, branch->arms[0], operands.subspan(1), moves) ||
           jumps_within(plan, branch->arms[1], operands.subspan(1 + branch->arms[0].inputs.size()), moves);
  }
  if (const auto* scan = instruction.as<plan::Scan>())
    return any_moves() && jumps_within(plan, scan->body, operands, moves, scan->carried);
  if (plan::is_control(instruction)) {
    // In a loop or a recursion, any value may come to depend on any input.
    const Moves everything = [](plan::Operand operand) { return !operand.is_fixed(); };
    return any_moves() && plan::find(plan, {&instruction, 1}, [&](const Instruction& inner) {
                            return !plan::is_control(inner) && can_jump(plan, inner, everything);
                          }) != nullptr;
  }
  if (const auto* measure = instruction.as<plan::Measure>()) {
    if (!measure->distribution->signature().discrete()) return false;
    return measure->what == ir::Measure::quantile ? any_moves() : moves(operands[0]);
  }
  if (instruction.is<plan::Score>()) return has_moving_bounds(plan, instruction) && any_moves();
  const Continuity continuity = function_continuity(instruction);
  return (continuity == Continuity::jumps || continuity == Continuity::steps) && any_moves();
}

bool may_step(const Instruction& instruction) {
  if (const auto* scan = instruction.as<plan::Scan>())
    return std::ranges::any_of(scan->body.instructions, may_step);
  return plan::is_control(instruction) || instruction.is<plan::Apply, plan::Foreign, plan::Measure>() ||
         function_continuity(instruction) != Continuity::continuous;
}

bool has_moving_bounds(const plan::Plan& plan, const Instruction& instruction) {
  if (plan::distribution_of(instruction)->signature().discrete()) return false;
  const Interval support = plan::fixed_support(plan, instruction, 0);
  return std::isnan(support.lower) || std::isnan(support.upper);
}

}  // namespace hunch::analysis
