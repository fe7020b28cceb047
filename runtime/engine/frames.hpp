// The registers and log weights of a running plan, and its stack of branches, loops and calls.
#pragma once

#include <algorithm>
#include <deque>

#include "compiler/source/limits.hpp"
#include "runtime/engine/aligned.hpp"
#include "runtime/engine/code.hpp"
#include "stdlib/base/assertion.hpp"

namespace hunch::engine {

/// A block that is running, in those lanes of the frame below that chose it.
struct Frame {
  const plan::Block* block = nullptr;
  std::size_t next = 0;
  std::size_t lanes = 1;
  std::size_t calls = 0;
  Aligned<double> storage;
  double* weights = nullptr;
  double* iterations = nullptr;
  double* cells = nullptr;

  /// The branch, loop or call in progress, and the lanes that have yet to run its block.
  /// The frame above works on the last of them.
  const plan::Instruction* control = nullptr;
  std::uint32_t element = 0;
  std::vector<std::uint32_t> waiting;
  std::size_t arm = 0;
  std::size_t rounds = 0;
  bool scouted = false;
};

/// A lane whose weight is 0 is dead: it takes no branch, holds arbitrary values and causes no fault.
class Frames {
 public:
  /// The arguments must outlive it.
  Frames(const Code& code, std::span<const double> evidence, std::size_t most_lanes, const Budget& budget);

  /// Back to the main block, with all log weights 0.
  void start(std::size_t lanes) {
    HUNCH_ASSERT(lanes <= most_lanes_);
    depth_ = 0;
    frame_ = main_;
    main_->lanes = lanes;
    std::fill_n(main_->weights, lanes, 0.0);
    std::fill_n(main_->iterations, lanes, 0.0);
  }
  /// Starts one element of a branch, loop or call.
  void begin(const plan::Instruction& instruction, std::uint32_t element = 0);
  /// Goes on to the next instruction in it that is none of those, and which is to run in `top()`. Null at the
  /// end.
  const plan::Instruction* next();

  const Frame& main() const { return *main_; }
  const Frame& top() const { return *frame_; }

  // In the top frame. Instance i is in lane i mod lanes.

  bool alive(std::size_t instance) const { return frame_->weights[instance % frame_->lanes] > -infinity; }
  void kill(std::size_t instance) { frame_->weights[instance % frame_->lanes] = -infinity; }
  double* cells(plan::Operand operand) const { return frame_->cells + code_.cell(operand) * frame_->lanes; }
  stdlib::Column column(plan::Operand operand, std::uint32_t element = 0) const {
    const plan::Operand part = operand.from(element);
    if (!operand.is_fixed()) return {cells(part), true, operand.width, frame_->lanes};
    return {(operand.reg == plan::constants ? constants_ : evidence_) + part.offset, false, operand.width, 1};
  }
  /// All components of `from`, in all lanes.
  void copy(stdlib::Column from, double* to) const;

 private:
  void choose_lanes();
  void enter();
  void leave();
  Frame& push(const plan::Block& block, std::size_t lanes, Span where);

  const Code& code_;
  const Budget& budget_;
  const double* constants_;
  const double* evidence_;
  std::size_t most_lanes_;

  std::deque<Frame> frames_;
  std::size_t depth_ = 0;
  std::size_t frame_bytes_ = 0;
  std::size_t entries_ = 0;
  Frame* main_;
  Frame* frame_;
};

}  // namespace hunch::engine
