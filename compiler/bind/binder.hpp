// The partial evaluator of the IR. It runs the statements, and owns the parts that do the rest. From the
// bottom up, each using only those before it:
//
//   builder       appends instructions to the plan
//   nest          or to a loop that is bound once for all its iterations
//   fission       which it then spreads over them, with a `scan_body` for each cycle
//   operations    arithmetic, folded where it is constant
//   indexing      parts of arrays
//   laws, sites   distributions with their arguments; draws and observations
//   environment   the cells of the variables, and the frames of calls
//   place         a part of a variable, to read or to store to
//   control       branches; loops that are unrolled or random
//   loops         counted loops, as nests where they can be
//   outputs, simulation, stream
//   expressions   the IR's expressions; by `calls`, `defined` and `equations` they lead back to statements
//   data, evidence
//
// Before all that, `suspicions` looks over the program and its data.
#pragma once

#include "compiler/bind/calls.hpp"
#include "compiler/bind/data.hpp"
#include "compiler/bind/defined.hpp"
#include "compiler/bind/evidence.hpp"
#include "compiler/bind/stream.hpp"

namespace hunch::bind {

/// Makes one plan.
class Binder {
 public:
  Binder(const std::shared_ptr<const ir::Program>& program, const Inputs& inputs, const Mode& mode,
         const Budget& budget, DefinedDistributions& defined);
  /// The parts refer to each other.
  Binder(const Binder&) = delete;
  Binder& operator=(const Binder&) = delete;

  /// The doubts are those that were found before.
  plan::Plan bind_program(Doubts doubts) &&;
  /// A plan that yields the function's result, and the shape of that. `enter` adds the plan's inputs, sets
  /// the outer variables, and gives the arguments.
  std::pair<plan::Plan, Shape> bind_function(
      ir::FunctionId function, const Builder& caller,
      const std::function<std::vector<Cell>(Builder&, Environment&)>& enter) &&;

 private:
  void execute_or_skip(const ir::Statement& statement);
  void execute(std::span<const ir::Statement> block);
  void execute(const ir::Statement& statement);
  void define(const ir::Define& define);
  Value learnable(const Value& start);
  void store(const ir::Store& statement);
  void relate(const ir::Relate& statement);
  void use(const ir::Use& use);
  void for_loop(const ir::For& loop);
  void query(const ir::Query& query);
  void doubt_emptiness();
  void record_symbols();
  void record_method_options();

  const ir::Program& program_;
  Params params_;
  /// A program that gives no results is then a slip.
  bool wants_results_;
  std::shared_ptr<plan::Bound> bound_;
  plan::Plan plan_;
  Builder builder_;
  Environment environment_;
  Control control_;
  Loops loops_;
  Outputs outputs_;
  Expressions expressions_;
  Calls calls_;
  DataBinder data_;
  Evidence evidence_;
  std::optional<Stream> stream_;
};

}  // namespace hunch::bind
