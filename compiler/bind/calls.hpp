// Calls of the program's functions. A call is inlined, unless it is a recursion that is random or very deep:
// that becomes a procedure of the plan.
#pragma once

#include "compiler/bind/expressions.hpp"

namespace hunch::bind {

/// The variables outside all functions that this one reads, itself or through its callees.
std::vector<ir::VariableId> outer_reads(const ir::Program& program, ir::FunctionId function);

class Calls {
 public:
  using Execute = std::function<void(const ir::Block&)>;

  /// `bodies` are the plan's procedures.
  Calls(Builder& builder, Environment& environment, Control& control, Expressions& expressions,
        std::vector<plan::Block>& bodies, Execute execute)
      : builder_(builder),
        environment_(environment),
        control_(control),
        expressions_(expressions),
        bodies_(bodies),
        execute_(std::move(execute)) {}

  Cell call(ir::FunctionId function, std::vector<Cell> arguments);
  void return_from(const ir::Return& statement);

 private:
  /// A function, compiled for calls whose depth only a run decides.
  struct Procedure {
    ir::FunctionId function;
    /// Its arguments, then the outer variables it reads: constants, or the shapes of inputs.
    std::vector<Cell> parameters;
    std::vector<bool> is_input;
    Shape result;
  };

  Cell inline_call(ir::FunctionId function, std::vector<Cell> arguments);
  Cell call_procedure(const Frame& active, std::vector<Cell> arguments);
  void compile_procedure(std::size_t index, std::span<const ir::VariableId> outer);
  void set_result(const ir::Expr& value);

  Builder& builder_;
  Environment& environment_;
  Control& control_;
  Expressions& expressions_;
  std::vector<plan::Block>& bodies_;
  Execute execute_;
  /// One for each of `bodies_`.
  std::vector<Procedure> procedures_;
};

}  // namespace hunch::bind
