// Reads how the values of a block are computed, and drafts new ones from them.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <unordered_map>

#include "compiler/passes/definitions.hpp"

namespace hunch::passes {

/// Adjacent scalars: `width` of them, with no step. One stands for any number of equal ones.
using Run = plan::Operand;

inline Run run_of(plan::Operand operand, std::uint32_t count) {
  return {operand.reg, operand.offset, operand.extent(count), 0};
}

/// A run that only rearranges or chooses among the scalars of others.
struct Move {
  std::vector<Run> sources;
  /// The sources are runs of the block around this one.
  bool outer = false;
  /// Does the same to other runs, one for each source.
  std::function<Run(std::span<const Run>)> redo;
};

/// A draft costs the plan nothing until `realise` asks for it. Drafts of constants are folded.
class Drafts {
 public:
  /// `owner` is the instruction of the outer block that runs this one.
  Drafts(plan::Plan& plan, plan::Block& block, Drafts* outer, plan::Instruction* owner)
      : plan_(plan), block_(block), outer_(outer), owner_(owner), definitions_(block.instructions) {}

  // Of the block's own runs.

  /// The one instruction that computes all of it, if any.
  const plan::Instruction* source(Run run) const;
  /// What the elements of `source` that give `run` read as an operand.
  static Run argument(const plan::Instruction& source, Run run, std::size_t operand);
  bool contains(const plan::Instruction& instruction, const plan::Test& test) const {
    return plan::find(plan_, {&instruction, 1}, test) != nullptr;
  }
  std::optional<Move> move_of(Run run);
  /// Equal for runs that are computed alike.
  Run canonical(Run run, int depth = 0);
  /// Bounds that hold in exact arithmetic. What is never 0 has a lower bound above 0.
  Interval range(Run run, int depth = 0);

  // Of drafts too.

  /// Empty unless it is constant.
  std::span<const double> known(Run run) const;
  Run number(double value);
  Run map(const stdlib::ElementFunction& function, std::initializer_list<Run> arguments);
  Run map(std::string_view function, std::initializer_list<Run> arguments);
  /// The elements of `source` that give `run`, with another operation or other operands.
  Run variant(const plan::Instruction& source, Run run,
              const std::function<void(plan::Instruction&)>& change);
  /// A copy of a Branch on registers of its own, after `change` has had the drafts of each arm give its
  /// yield.
  Run other_branch(const plan::Instruction& branch, const std::function<Run(Drafts& arm, Run yield)>& change);
  Run spread(Run run, std::uint32_t width);

  /// Has its instructions stand before the one at `position`, which must never fall from call to call.
  Run realise(Run run);
  void insert(plan::Instruction instruction) { added_.emplace_back(position, std::move(instruction)); }
  /// Puts those into the block. Nothing may be asked afterwards.
  void finish();

  std::size_t position = 0;

 private:
  static constexpr plan::Register first_draft = 0x80000000;
  static constexpr int deepest = 100;

  /// An instruction, constants, or else a run of the outer block.
  struct Draft {
    std::optional<plan::Instruction> instruction = {};
    std::vector<double> values = {};
    Run imported = {};
    std::size_t like_input = 0;
    std::optional<Run> real = {};
  };

  static bool is_draft(Run run) { return run.reg >= first_draft && !run.is_fixed(); }
  Run add(Draft draft, std::uint32_t width);
  Run add(plan::Instruction instruction);
  /// The operand of the owner that fills a register, unless that changes while the block runs.
  std::optional<std::size_t> input_of(plan::Register reg) const;
  std::size_t first_input() const;
  Move joining(std::span<const Run> pieces);
  Interval range_of(const plan::Instruction& source, Run run, int depth);
  Run import(const Draft& draft);
  plan::Operand real(plan::Operand operand) const;

  plan::Plan& plan_;
  plan::Block& block_;
  Drafts* outer_;
  plan::Instruction* owner_;
  Definitions definitions_;
  std::vector<Draft> drafts_;
  std::vector<std::pair<std::size_t, plan::Instruction>> added_;
  std::map<Run, Interval> ranges_;
  std::map<Run, Run> canonical_;
  std::unordered_map<std::string, Run> alike_;
  std::map<std::pair<const stdlib::ElementFunction*, std::vector<Run>>, Run> maps_;
  std::map<std::uint64_t, Run> numbers_;
};

/// Of the product of two values within these.
Interval product_range(Interval a, Interval b);

}  // namespace hunch::passes
