// From a finite plan to its factor graph.
#pragma once

#include "runtime/elimination/factor_graph.hpp"
#include "runtime/engine/chain_machine.hpp"

namespace hunch::elimination {

/// Runs slices of a plan on tables instead of numbers: each cell holds its value for each state of a few
/// variables.
class Translator {
 public:
  /// `code` keeps its registers. No table, and not all of them together, may have more than `most_entries`.
  /// The draws inside a branch, loop or call are combined by `how`.
  Translator(const engine::Code& code, double most_entries, const Budget& budget,
             Combination how = Combination::sum);

  /// Throws Intractable; or the Fault of an operation, if a state of positive probability reaches it.
  void run(std::span<const engine::Slice> slices);

  /// The value of a scalar.
  Table value_of(plan::Operand scalar) const;

  FactorGraph graph;

 private:
  /// Tables up to this size are not worth a helper variable.
  static constexpr double small_table = 128;

  /// The cells that one element of an instruction reads, and all the variables they depend on.
  struct Inputs {
    std::vector<std::size_t> cells;
    Scope scope;
  };

  void translate_draw(const plan::Instruction& instruction, std::uint32_t element);
  void translate_reduce(const plan::Instruction& instruction, std::uint32_t element);
  void translate_paths(const plan::Instruction& instruction, engine::Slice slice);
  void translate_other(const plan::Instruction& instruction, engine::Slice slice);
  Inputs inputs_of(const plan::Instruction& instruction, std::uint32_t element);
  /// Calls `visit(row)` with the cells set to each joint state in turn.
  template <class Visit>
  void for_each_state(const Inputs& inputs, Visit visit);
  /// If these take fewer joint values than their variables have states, makes them functions of one helper.
  void compress(std::span<Table> functions);
  void set(std::size_t cell, Table function);
  std::uint32_t add_variable(std::size_t states);
  void add_factor(Table factor);
  std::size_t room_for(const Scope& scope, double times = 1);

  const engine::Code& code_;
  double most_entries_;
  const Budget& budget_;
  Combination how_;
  engine::ChainMachine machine_;
  std::span<double> registers_;
  /// A cell with an empty scope has its one value in the machine.
  std::vector<Table> cells_;
  Span where_;
  double entries_ = 0;
};

}  // namespace hunch::elimination
