// Tracing: running a plan on symbols.
#pragma once

#include <map>

#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"
#include "stdlib/symbolic/blocks.hpp"

namespace hunch::engine {

class Routine;

/// Runs instructions on symbols instead of numbers, to give expressions that have derivatives. Where a
/// Machine would have a fault, they are NaN.
///
/// A branch runs both ways. Random recursion and a host's functions stay with a Machine, and their
/// derivatives come from differences.
class Tracer {
 public:
  using Symbol = stdlib::Symbol;

  /// The plan must outlive the symbols.
  Tracer(const plan::Plan& plan, const Budget& budget);

  /// Sets `first.width` scalars.
  void bind(plan::Operand first, const Symbol& values);
  void bind(std::span<const plan::Operand> scalars, const Symbol& values);
  void set(plan::Operand scalar, double value);
  /// Whether its `width` scalars are set.
  bool knows(plan::Operand operand) const;
  stdlib::Blocks read(plan::Operand operand, std::uint32_t first = 0, std::uint32_t count = 1) const;
  std::vector<stdlib::Blocks> read(std::span<const plan::Operand> operands, std::uint32_t first,
                                   std::uint32_t count) const;

  /// Sets the results of some elements, and returns the log weight of each. A site is weighed at the values
  /// that it has been given.
  Symbol run(const plan::Instruction& instruction, std::uint32_t first, std::uint32_t count);
  /// For `count` instances at once. Returns what each yields, one after another, and the log weight of each.
  std::pair<Symbol, Symbol> run(const plan::Block& block, std::span<const stdlib::Blocks> inputs,
                                std::size_t count);

 private:
  /// An element of one of `symbols_`. The first of those stands for no value.
  using Cell = stdlib::Sparse::Column;

  Cell* cells(plan::Operand operand) { return &cells_[starts_[operand.reg] + operand.offset]; }
  const Cell* cells(plan::Operand operand) const { return &cells_[starts_[operand.reg] + operand.offset]; }
  void bind(plan::Operand first, const Symbol& values, std::uint32_t stride);
  /// Whether it differs among the instances of the block.
  bool varies(plan::Operand operand, std::uint32_t count) const;
  stdlib::Blocks read_instances(plan::Operand operand, std::uint32_t count, std::size_t instances) const;
  void copy(const plan::Instruction& instruction, std::uint32_t first, std::uint32_t count);
  /// The values and the log weights; nothing if it takes a Machine.
  std::optional<std::pair<Symbol, Symbol>> compute(const plan::Instruction& instruction,
                                                   std::span<const stdlib::Blocks> operands,
                                                   std::uint32_t count);
  std::pair<Symbol, Symbol> branch(const plan::Instruction& instruction,
                                   std::span<const stdlib::Blocks> operands, std::uint32_t count);
  std::pair<Symbol, Symbol> loop(const plan::Instruction& instruction,
                                 std::span<const stdlib::Blocks> operands, std::uint32_t count);
  void scan(const plan::Instruction& instruction, std::span<const stdlib::Blocks> operands);
  std::pair<Symbol, Symbol> on_machine(const plan::Instruction& instruction,
                                       std::span<const stdlib::Blocks> operands, std::uint32_t count);

  const plan::Plan& plan_;
  const Budget& budget_;
  std::vector<std::size_t> starts_;
  std::vector<Cell> cells_;
  std::vector<Symbol> symbols_{Symbol()};
  /// For each symbol: how far apart the elements of two instances are, or 0 if they share them.
  std::vector<std::uint32_t> strides_{0};
  /// Of the block that is running.
  std::size_t instances_ = 1;
  std::map<std::uint64_t, std::uint32_t> numbers_;
  std::map<const plan::Instruction*, std::shared_ptr<const Routine>> routines_;
};

}  // namespace hunch::engine
