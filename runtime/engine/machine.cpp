#include "runtime/engine/machine.hpp"

#include <algorithm>
#include <utility>

namespace hunch::engine {

using plan::Instruction;
using plan::Operand;

Machine::Machine(const Code& code, std::span<const double> evidence, std::size_t most_lanes,
                 const Budget& budget)
    : code_(code),
      budget_(budget),
      constants_(code.plan().bound->constants.data()),
      evidence_(evidence.data()),
      padded_lanes_(simd::padded(most_lanes)),
      frames_(1),
      main_(&frames_.front()),
      frame_(main_),
      columns_(code.most_operands()) {
  const std::size_t size = 2 * padded_lanes_ + code.frame_size(code.plan().main) * most_lanes;
  frame_bytes_ = size * sizeof(double);
  if (frame_bytes_ > budget.memory) throw budget.too_much_memory({});
  main_->storage = Aligned<double>(size);
  main_->weights = main_->storage.data();
  main_->passes = main_->weights + padded_lanes_;
  main_->cells = main_->passes + padded_lanes_;
  std::fill_n(main_->weights, size, 0.0);
  terms_ = Aligned<double>(std::max(longest_run, padded_lanes_));
  std::fill_n(terms_.data(), terms_.size(), 0.0);
  states_ = Aligned<simd::State>((code.state_count() + 1) * padded_lanes_);
  bits_ = Aligned<std::uint64_t>(padded_lanes_ / 8);
}

void Machine::start(stdlib::Random* random, std::size_t lanes, Extremes extremes) {
  random_ = random;
  chooser_ = nullptr;
  record_ = nullptr;
  extremes_ = extremes;
  depth_ = 0;
  frame_ = main_;
  main_->lanes = lanes;
  std::fill_n(main_->weights, lanes, 0.0);
  std::fill_n(main_->passes, lanes, 0.0);
}

void Machine::simulate(stdlib::Random& random, std::size_t lanes) {
  start(&random, lanes);
  for (const Instruction& instruction : code_.instructions()) execute(instruction, 0, instruction.count);
}

const double* Machine::apply(stdlib::Random* random, std::span<const stdlib::Column> inputs,
                             simd::Input wanted, std::size_t lanes) {
  static constexpr double never = -infinity;
  const plan::Block& block = code_.plan().main;
  start(random, lanes);
  simd::select(wanted, {main_->weights, true}, {&never, false}, main_->weights, lanes);
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    for (std::size_t k = 0; k < inputs[i].width; ++k)
      simd::apply(simd::Unary::copy, inputs[i].input(k), values({block.inputs[i]}) + k * lanes, lanes);
  }
  for (const Instruction& instruction : block.instructions) execute(instruction, 0, instruction.count);
  return block.yield.width > 0 ? values(block.yield) : nullptr;
}

Span Machine::find_fatal(stdlib::Random& random, std::size_t lanes) {
  start(&random, lanes);
  for (const Instruction& instruction : code_.instructions()) {
    execute(instruction, 0, instruction.count);
    if (simd::largest(main_->weights, lanes) == -infinity) return instruction.where;
  }
  return {};
}

double Machine::simulate(stdlib::Random& random, std::span<const Slice> slices, Extremes extremes) {
  start(&random, 1, extremes);
  return run_slices(slices);
}

double Machine::evaluate(std::span<const Slice> slices, Extremes extremes) {
  start(nullptr, 1, extremes);
  try {
    return run_slices(slices);
  } catch (const Fault&) {
    if (slices.size() == 1 || !is_ruled_out(slices)) throw;
    return -infinity;
  }
}

bool Machine::is_ruled_out(std::span<const Slice> slices) {
  for (const Slice& slice : slices) {
    for (Slice one{slice.instruction, slice.first, 1}; one.first < slice.first + slice.count; ++one.first) {
      try {
        start(nullptr, 1, extremes_);
        if (run_slices({&one, 1}) == -infinity) return true;
      } catch (const Fault&) {
        budget_.poll();
      }
    }
  }
  start(nullptr, 1);
  return false;
}

double Machine::replay(Chooser& chooser, std::span<const Slice> slices, Extremes extremes) {
  start(nullptr, 1, extremes);
  chooser_ = &chooser;
  return run_slices(slices);
}

bool Machine::record(std::span<const Slice> slices, double* terms) {
  start(nullptr, 1);
  try {
    for (const Slice& slice : slices) {
      const Instruction& instruction = code_.instructions()[slice.instruction];
      const bool is_control = plan::is_control(instruction);
      record_ = is_control ? nullptr : terms;
      execute(instruction, slice.first, slice.count);
      if (is_control)
        *terms++ = std::exchange(main_->weights[0], 0);
      else
        terms = record_;
    }
  } catch (const Fault&) {
    start(nullptr, 1);
    return false;
  }
  return true;
}

double Machine::weigh_evidence(std::span<const Slice> slices) {
  start(nullptr, 1);
  for (const Slice& slice : slices) {
    if (!code_.instructions()[slice.instruction].is<plan::Draw>() && run_slices({&slice, 1}) == -infinity)
      break;
  }
  return main_->weights[0];
}

double Machine::run_slices(std::span<const Slice> slices) {
  const Instruction* instructions = code_.instructions().data();
  for (const Slice& slice : slices) {
    execute(instructions[slice.instruction], slice.first, slice.count);
    if (main_->weights[0] > -infinity) continue;
    fatal_ = slice;
    break;
  }
  return main_->weights[0];
}

stdlib::Arguments Machine::arguments(const Instruction& instruction, std::uint32_t element) {
  load(instruction, element, 1);
  const auto* propose = instruction.as<plan::Propose>();
  if (propose == nullptr) return loaded_arguments(instruction);
  return stdlib::Arguments({columns_.data(), propose->distribution->signature().parameters.size()});
}

void Machine::execute(const Instruction& instruction, std::uint32_t first, std::uint32_t count) {
  loaded_element_ = first;
  try {
    std::visit(
        [&](const auto& op) {
          if constexpr (requires { this->run(op, instruction, Slice()); })
            this->run(op, instruction, {0, first, count});
          else if (plan::is_control(instruction))
            run_control(instruction);
        },
        instruction.op);
  } catch (const stdlib::Refusal& problem) {
    throw Fault(instruction.where, problem.what());
  }
}

/// Elements join up if each operand then is one value for all instances, or a flat span of them. In one lane,
/// short rows are transposed to that end.
std::uint32_t Machine::elements_in_run(const Instruction& instruction) const {
  const std::size_t lanes = frame_->lanes;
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
  const std::size_t lanes = frame_->lanes;
  loaded_element_ = element;
  stdlib::Column* next = columns_.data();
  std::size_t used = 0;
  for (const Operand& operand : instruction.operands) {
    *next = column(operand, element);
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
  return {count * lanes, {result.width > 0 ? cells(result.from(element)) : nullptr, result.width, lanes}};
}

Fault Machine::fault(const Instruction& instruction, std::size_t instance, const std::string& message) const {
  const plan::Plan& plan = code_.plan();
  const auto element = static_cast<std::uint32_t>(loaded_element_ + instance / frame_->lanes);
  return {instruction.where, message + plan::describe(plan::origin_of(plan, instruction, element),
                                                      plan.bound->passes, *plan.bound->program)};
}

/// All components of `from`, in all lanes.
void Machine::copy(stdlib::Column from, double* to) const {
  const std::size_t lanes = frame_->lanes;
  if (from.varies || lanes == 1) {
    std::copy_n(from.data, from.width * lanes, to);
    return;
  }
  for (std::size_t k = 0; k < from.width; ++k)
    simd::apply(simd::Unary::copy, from.input(k), to + k * lanes, lanes);
}

}  // namespace hunch::engine
