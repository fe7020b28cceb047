// A plan, laid out for a machine.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "compiler/plan/plan.hpp"

namespace hunch::engine {

/// A plan, with a place for each register. A place is counted in cells; a cell holds one scalar for each
/// lane.
class Code {
 public:
  /// Whether a register gives up its place after its last use. A Markov chain needs all values to stay.
  enum class Storage { reused, kept };

  Code(plan::Plan plan, Storage storage);
  Code(const Code&) = delete;
  Code& operator=(const Code&) = delete;

  /// Every output is in a register.
  const plan::Plan& plan() const { return plan_; }
  const std::vector<plan::Instruction>& instructions() const { return plan_.main.instructions; }
  /// Within the frame of the register's block, or within the store of states.
  std::size_t cell(plan::Operand operand) const { return places_[operand.reg] + operand.offset; }
  std::size_t frame_size(const plan::Block& block) const { return frame_sizes_.at(&block); }
  std::size_t state_count() const { return state_count_; }
  std::size_t most_operands() const { return most_operands_; }
  /// Scalar operations in one run, counting each loop and call once.
  std::size_t work() const { return work_; }
  /// How many runs to make side by side.
  std::size_t best_lanes() const;

 private:
  void lay_out(const plan::Block& block, Storage storage, std::vector<std::size_t>& last_use);
  /// Moves the registers of a block into the frame around it.
  void embed(const plan::Block& block, std::size_t first_cell);

  plan::Plan plan_;
  std::vector<std::size_t> places_;
  std::unordered_map<const plan::Block*, std::size_t> frame_sizes_;
  std::size_t state_count_ = 0;
  std::size_t most_operands_ = 0;
  std::size_t work_ = 1;
};

}  // namespace hunch::engine
