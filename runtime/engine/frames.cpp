// Branches, loops and calls. The lanes that choose a block are packed into a frame of their own, so kernels
// never see a mask. Frames are kept on the heap, so the depth of a recursion is not bound by the native
// stack.
#include "runtime/engine/frames.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace hunch::engine {
namespace {

using plan::Instruction;
using plan::Operand;

/// A loop or a recursion that goes on for this long may never end. One lane then runs ahead, to find out
/// quickly.
constexpr std::size_t long_loop = std::size_t{1} << 14U;
constexpr std::size_t deep_stack = std::size_t{1} << 11U;

const plan::Block& block_of(const plan::Plan& plan, const Instruction& control, std::size_t arm) {
  const auto* call = control.as<plan::Call>();
  return call != nullptr ? plan.procedures[call->procedure] : plan::blocks_of(control)[arm];
}

}  // namespace

Frames::Frames(const Code& code, std::span<const double> evidence, std::size_t most_lanes,
               const Budget& budget)
    : code_(code),
      budget_(budget),
      constants_(code.plan().bound->constants.data()),
      evidence_(evidence.data()),
      most_lanes_(most_lanes),
      frames_(1),
      main_(&frames_.front()),
      frame_(main_) {
  HUNCH_ASSERT(evidence.size() >= code.plan().evidence.size());
  const std::size_t padded = simd::padded(most_lanes);
  const std::size_t size = 2 * padded + code.frame_size(code.plan().main) * most_lanes;
  frame_bytes_ = size * sizeof(double);
  if (frame_bytes_ > budget.memory) throw budget.too_much_memory({});
  main_->storage = Aligned<double>(size);
  main_->weights = main_->storage.data();
  main_->iterations = main_->weights + padded;
  main_->cells = main_->iterations + padded;
  std::fill_n(main_->weights, size, 0.0);
}

void Frames::copy(stdlib::Column from, double* to) const {
  const std::size_t lanes = frame_->lanes;
  if (from.width * lanes == 1) {
    *to = *from.data;
    return;
  }
  if (from.varies || lanes == 1) {
    std::copy_n(from.data, from.width * lanes, to);
    return;
  }
  for (std::size_t k = 0; k < from.width; ++k)
    simd::apply(simd::Unary::copy, from.input(k), to + k * lanes, lanes);
}

const Instruction* Frames::next() {
  while (main_->control != nullptr) {
    Frame& frame = *frame_;
    if (frame.control == nullptr) {
      if (frame.next == frame.block->instructions.size()) {
        leave();
        continue;
      }
      const Instruction& instruction = frame.block->instructions[frame.next++];
      if (!plan::is_control(instruction)) return &instruction;
      begin(instruction);
    } else if (!frame.waiting.empty()) {
      enter();
    } else if (frame.control->is<plan::Branch>() && ++frame.arm == 1) {
      choose_lanes();
    } else {
      frame.control = nullptr;
    }
  }
  return nullptr;
}

/// A loop's result holds its carried values between iterations.
void Frames::begin(const Instruction& instruction, std::uint32_t element) {
  frame_->control = &instruction;
  frame_->element = element;
  frame_->arm = 0;
  frame_->rounds = 0;
  frame_->scouted = false;
  if (const auto* loop = instruction.as<plan::Loop>(); loop != nullptr && instruction.result.width > 0) {
    double* carried = cells(instruction.result);
    for (const Operand& start : std::span(instruction.operands).subspan(1, loop->carried)) {
      copy(column(start), carried);
      carried += start.width * frame_->lanes;
    }
  }
  choose_lanes();
}

void Frames::choose_lanes() {
  static constexpr double always = 1;
  Frame& frame = *frame_;
  const stdlib::Column condition = frame.control->is<plan::Call>()
                                       ? stdlib::Column{&always}
                                       : column(frame.control->operands[0], frame.element);
  frame.waiting.resize(frame.lanes);
  std::size_t count = 0;
  for (std::uint32_t lane = 0; lane < frame.lanes; ++lane) {
    frame.waiting[count] = lane;
    count += static_cast<std::size_t>((condition.at(lane) != 0) == (frame.arm == 0)) &
             static_cast<std::size_t>(frame.weights[lane] > -infinity);
  }
  frame.waiting.resize(count);
}

Frame& Frames::push(const plan::Block& block, std::size_t lanes, Span where) {
  if (++entries_ % 256 == 0) budget_.poll();
  const std::size_t calls = frame_->calls + (frame_->control->is<plan::Call>() ? 1 : 0);
  if (calls > budget_.call_depth)
    throw Overrun(where,
                  fmt::format("the recursion goes deeper than the limit of {} calls", budget_.call_depth),
                  "does this ever end?");
  if (++depth_ == frames_.size()) frames_.emplace_back();
  Frame& frame = frames_[depth_];
  const std::size_t size = (2 + code_.frame_size(block)) * lanes;
  if (size > frame.storage.size()) {
    frame_bytes_ += (size - frame.storage.size()) * sizeof(double);
    if (frame_bytes_ > budget_.memory) throw budget_.too_much_memory(where);
    frame.storage = Aligned<double>(size);
    std::fill_n(frame.storage.data(), size, 0.0);
  }
  frame.block = &block;
  frame.next = 0;
  frame.calls = calls;
  frame.lanes = lanes;
  frame.control = nullptr;
  frame.weights = frame.storage.data();
  frame.iterations = frame.weights + lanes;
  frame.cells = frame.iterations + lanes;
  std::fill_n(frame.weights, 2 * lanes, 0.0);
  return frame;
}

void Frames::enter() {
  Frame& outer = *frame_;
  const Instruction& control = *outer.control;
  const plan::Block& block = block_of(code_.plan(), control, outer.arm);
  const bool scouts = !outer.scouted && (++outer.rounds > long_loop || depth_ == deep_stack);
  const std::size_t lanes = scouts ? 1 : outer.waiting.size();
  const Frame& inner = push(block, lanes, control.where);
  const std::uint32_t* chosen = &outer.waiting[outer.waiting.size() - lanes];

  const Operand* source = control.operands.data() + (control.is<plan::Call>() ? 0 : 1);
  if (outer.arm == 1) source += plan::blocks_of(control)[0].inputs.size();
  const std::size_t carried = control.is<plan::Loop>() ? control.as<plan::Loop>()->carried : 0;
  Operand state = control.result;
  for (std::size_t input = 0; input < block.inputs.size(); ++input, state.offset += source++->width) {
    state.width = source->width;
    const stdlib::Column from = column(input < carried && state.width > 0 ? state : *source, outer.element);
    double* to = inner.cells + code_.cell({block.inputs[input]}) * lanes;
    for (std::size_t k = 0; k < from.width; ++k, to += lanes) {
      const double* row = from.input(k).data;
      if (!from.varies)
        std::fill_n(to, lanes, *row);
      else
        std::transform(chosen, chosen + lanes, to, [row](std::uint32_t lane) { return row[lane]; });
    }
  }
  frame_ = &frames_[depth_];
}

void Frames::leave() {
  const Frame& inner = *frame_;
  const std::size_t lanes = inner.lanes;
  const double* yield = inner.block->yield.width > 0 ? cells(inner.block->yield) : nullptr;
  Frame& outer = *(frame_ = &frames_[--depth_]);
  const Instruction& control = *outer.control;
  std::size_t remaining = outer.waiting.size() - lanes;
  const std::uint32_t* chosen = &outer.waiting[remaining];

  for (std::size_t k = 0; k < control.result.width; ++k, yield += lanes) {
    double* to = cells(control.result.from(outer.element)) + k * outer.lanes;
    for (std::size_t i = 0; i < lanes; ++i) to[chosen[i]] = yield[i];
  }
  const double own_iteration = control.is<plan::Branch>() ? 0 : 1;
  const bool loops = control.is<plan::Loop>();
  const auto most_iterations = static_cast<double>(budget_.iterations);
  const std::size_t before = outer.waiting.size();
  for (std::size_t i = 0; i < lanes; ++i) {
    const std::uint32_t lane = chosen[i];
    outer.weights[lane] += inner.weights[i];
    outer.iterations[lane] += inner.iterations[i] + own_iteration;
    if (outer.iterations[lane] > most_iterations) throw budget_.too_many_iterations(control.where);
    outer.waiting[remaining] = lane;
    if (loops)
      remaining +=
          static_cast<std::size_t>(yield[i] != 0) & static_cast<std::size_t>(inner.weights[i] > -infinity);
  }
  outer.waiting.resize(remaining);
  if (lanes < before && remaining < before) outer.scouted = true;
}

}  // namespace hunch::engine
