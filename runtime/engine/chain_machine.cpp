// Runs of slices: drawing, weighing and recording them.
#include "runtime/engine/chain_machine.hpp"

#include <utility>

namespace hunch::engine {

using plan::Instruction;

double ChainMachine::simulate(stdlib::Random& random, std::span<const Slice> slices, Extremes extremes) {
  start(Drawing{&random}, 1, extremes);
  return run_slices(slices);
}

double ChainMachine::weigh(std::span<const Slice> slices, Extremes extremes) {
  start(Weighing(), 1, extremes);
  return run_slices(slices);
}

double ChainMachine::evaluate(std::span<const Slice> slices, Extremes extremes) {
  try {
    return weigh(slices, extremes);
  } catch (const Fault&) {
    if (slices.size() == 1 || !is_ruled_out(slices, extremes)) throw;
    return -infinity;
  }
}

bool ChainMachine::is_ruled_out(std::span<const Slice> slices, Extremes extremes) {
  for (const Slice& slice : slices) {
    for (Slice one{slice.instruction, slice.first, 1}; one.first < slice.first + slice.count; ++one.first) {
      try {
        if (weigh({&one, 1}, extremes) == -infinity) return true;
      } catch (const Fault&) {
        poll();
      }
    }
  }
  start(Weighing(), 1);
  return false;
}

double ChainMachine::replay(Chooser& chooser, std::span<const Slice> slices, Extremes extremes) {
  start(Choosing{&chooser}, 1, extremes);
  return run_slices(slices);
}

bool ChainMachine::record(std::span<const Slice> slices, double* terms) {
  start(Weighing(), 1);
  try {
    for (const Slice& slice : slices) {
      const Instruction& instruction = code().instructions()[slice.instruction];
      if (!plan::is_control(instruction)) {
        set_mode(Recording{terms});
        execute(instruction, slice.first, slice.count);
        terms = std::get<Recording>(mode()).next;
        continue;
      }
      set_mode(Weighing());
      for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) {
        execute(instruction, e, 1);
        *terms++ = std::exchange(log_weights()[0], 0);
      }
    }
  } catch (const Fault&) {
    start(Weighing(), 1);
    return false;
  }
  return true;
}

double ChainMachine::weigh_evidence(std::span<const Slice> slices) {
  start(Weighing(), 1);
  for (const Slice& slice : slices) {
    if (!code().instructions()[slice.instruction].is<plan::Draw>() && run_slices({&slice, 1}) == -infinity)
      break;
  }
  return log_weights()[0];
}

double ChainMachine::run_slices(std::span<const Slice> slices) {
  const Instruction* instructions = code().instructions().data();
  for (const Slice& slice : slices) {
    fatal_ = slice;
    execute(instructions[slice.instruction], slice.first, slice.count);
    if (!(log_weights()[0] > -infinity)) break;
  }
  return log_weights()[0];
}

}  // namespace hunch::engine
