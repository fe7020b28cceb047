// Dispatches an instruction, and loads its operands for the kernels.
#include "runtime/engine/machine.hpp"

#include <algorithm>
#include <utility>

#include "stdlib/base/overloaded.hpp"

namespace hunch::engine {

using plan::Instruction;
using plan::Operand;

Machine::Machine(const Code& code, std::span<const double> evidence, std::size_t most_lanes,
                 const Budget& budget)
    : code_(code),
      budget_(budget),
      frames_(code, evidence, most_lanes, budget),
      states_(code, most_lanes),
      terms_(std::max(longest_run, simd::padded(most_lanes))),
      columns_(code.most_operands()) {
  std::fill_n(terms_.data(), terms_.size(), 0.0);
}

stdlib::Arguments Machine::arguments(const Instruction& instruction, std::uint32_t element) {
  load(instruction, element, 1);
  const auto* propose = instruction.as<plan::Propose>();
  if (propose == nullptr) return loaded_arguments(instruction);
  return stdlib::Arguments({columns_.data(), propose->distribution->signature().parameters.size()});
}

void Machine::execute(const Instruction& instruction, std::uint32_t first, std::uint32_t count) {
  loaded_element_ = first;
  const Slice slice{0, first, count};
  try {
    std::visit(
        Overloaded{[&](const plan::Branch&) { run_control(instruction, slice); },
                   [&](const plan::Loop&) { run_control(instruction, slice); },
                   [&](const plan::Call&) { run_control(instruction, slice); },
                   [](const plan::Propose&) {},  // a `move`, which its update draws from
                   [](const plan::Clamp&) { broken_invariant("a plan runs before its evidence is applied"); },
                   [&](const auto& op) { this->run(op, instruction, slice); }},
        instruction.op);
  } catch (const stdlib::Refusal& problem) {
    throw Fault(instruction.where, problem.what());
  }
}

void Machine::execute(const Instruction& instruction) {
  const auto stretch =
      static_cast<std::uint32_t>(std::max<std::size_t>((1U << 18U) / frames_.top().lanes, 1));
  for (std::uint32_t first = 0; first < instruction.count; first += stretch) {
    poll();
    execute(instruction, first, std::min(stretch, instruction.count - first));
  }
}

void Machine::run_control(const Instruction& instruction, Slice slice) {
  const std::uint32_t outer = instance_;
  for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) {
    instance_ = outer + e;
    frames_.begin(instruction, e);
    while (const Instruction* next = frames_.next()) execute(*next, 0, next->count);
  }
  instance_ = outer;
}

/// The body has its registers in the frame around it, and its inputs first, in their order.
void Machine::run(const plan::Scan& op, const Instruction& instruction, Slice /*slice*/) {
  const plan::Block& body = op.body;
  const std::size_t lanes = frames_.top().lanes;
  const auto give = [&](std::size_t input, Operand value) {
    frames_.copy(frames_.column(value), frames_.cells({body.inputs[input]}));
  };
  const auto is_series = [&](std::size_t input) { return input - op.carried < op.series; };
  for (std::size_t p = 0; p < body.inputs.size(); ++p) {
    if (!is_series(p)) give(p, instruction.operands[p]);
  }
  const double* const next = frames_.cells(body.yield);
  const double* const kept = next + op.carried * lanes;
  double* const out = frames_.cells(instruction.result);
  for (std::uint32_t step = 0; step < op.steps; ++step) {
    if (step % longest_run == 0) poll();
    instance_ = step;
    for (std::size_t p = op.carried; is_series(p); ++p)
      give(p, {instruction.operands[p].reg, instruction.operands[p].offset + step, 1});
    for (const Instruction& inner : body.instructions) execute(inner, 0, inner.count);
    std::copy_n(next, op.carried * lanes, frames_.cells({body.inputs[0]}));
    for (std::size_t k = 0; k < op.kept; ++k)
      std::copy_n(kept + k * lanes, lanes, out + (k * op.steps + step) * lanes);
  }
  instance_ = 0;
  std::copy_n(kept + op.kept * lanes, (body.yield.width - op.carried - op.kept) * lanes,
              out + std::size_t{op.kept} * op.steps * lanes);
}

/// Elements join up if each operand then is one value for all instances, or a flat span of them. In one lane,
/// short rows are transposed to that end.
std::uint32_t Machine::elements_in_run(const Instruction& instruction) const {
  const std::size_t lanes = frames_.top().lanes;
  if (lanes == 1 && instruction.is<plan::Draw, plan::Score>() && instruction.result.width <= 1) {
    std::size_t widths = 1;
    for (const Operand& operand : instruction.operands) widths += operand.step > 1 ? operand.width : 0;
    return static_cast<std::uint32_t>(std::clamp<std::size_t>(most_transposed / widths, 1, longest_run));
  }
  const auto joins = [&](Operand operand) {
    return operand.step == 0 ? lanes == 1 || operand.is_fixed()
                             : operand.width == 1 && (lanes == 1 || !operand.is_fixed());
  };
  const bool all_join = instruction.result.width <= 1 &&
                        std::all_of(instruction.operands.begin(), instruction.operands.end(), joins);
  return all_join ? static_cast<std::uint32_t>(std::max<std::size_t>(longest_run / lanes, 1)) : 1;
}

Machine::Run Machine::load(const Instruction& instruction, std::uint32_t element, std::uint32_t count) {
  const std::size_t lanes = frames_.top().lanes;
  loaded_element_ = element;
  stdlib::Column* next = columns_.data();
  std::size_t used = 0;
  for (const Operand& operand : instruction.operands) {
    *next = frames_.column(operand, element);
    if (lanes == 1) next->varies = count > 1 && operand.step != 0;
    if (count > 1 && operand.step > 1) {
      transposed_.resize(most_transposed);
      double* to = &transposed_[used];
      for (std::size_t k = 0; k < operand.width; ++k) {
        for (std::size_t i = 0; i < count; ++i) to[k * count + i] = next->data[i * operand.step + k];
      }
      *next = {to, true, operand.width, count};
      used += std::size_t{operand.width} * count;
    }
    ++next;
  }
  const Operand result = instruction.result;
  return {count * lanes,
          {result.width > 0 ? frames_.cells(result.from(element)) : nullptr, result.width, lanes}};
}

Fault Machine::fault(const Instruction& instruction, std::size_t instance, const std::string& message) const {
  const plan::Plan& plan = code_.plan();
  const auto element = static_cast<std::uint32_t>(loaded_element_ + instance / frames_.top().lanes);
  return {instruction.where, message + plan::describe(plan::origin_of(plan, instruction, element, instance_),
                                                      plan.bound->iterations, *plan.bound->program)};
}

}  // namespace hunch::engine
