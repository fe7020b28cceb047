// Runs of a whole plan.
#include "runtime/engine/lane_machine.hpp"

namespace hunch::engine {

using plan::Instruction;

void LaneMachine::simulate(stdlib::Random& random, std::size_t lanes) {
  HUNCH_ASSERT(!code().plan().bound->reads_ahead);
  start(Drawing{&random}, lanes);
  for (const Instruction& instruction : code().instructions()) execute(instruction, 0, instruction.count);
}

const double* LaneMachine::apply(Mode mode, std::span<const stdlib::Column> inputs, simd::Input wanted,
                                 std::size_t lanes) {
  static constexpr double never = -infinity;
  const plan::Block& block = code().plan().main;
  start(mode, lanes);
  simd::select(wanted, {log_weights(), true}, {&never, false}, log_weights(), lanes);
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    for (std::size_t k = 0; k < inputs[i].width; ++k)
      simd::apply(simd::Unary::copy, inputs[i].input(k), values({block.inputs[i]}) + k * lanes, lanes);
  }
  for (const Instruction& instruction : block.instructions) execute(instruction, 0, instruction.count);
  return block.yield.width > 0 ? values(block.yield) : nullptr;
}

Span LaneMachine::find_fatal(stdlib::Random& random, std::size_t lanes) {
  start(Drawing{&random}, lanes);
  for (const Instruction& instruction : code().instructions()) {
    execute(instruction, 0, instruction.count);
    if (simd::largest(log_weights(), lanes) == -infinity) return instruction.where;
  }
  return {};
}

}  // namespace hunch::engine
