// Calls of `ode`. The right-hand side gets a plan of its own, and the call becomes one instruction.
#pragma once

#include "compiler/bind/environment.hpp"
#include "compiler/plan/equations.hpp"

namespace hunch::bind {

class DefinedDistributions;
class Expressions;

/// All binders of one program share it, so that the calls of a loop share one compiled system.
class Equations {
 public:
  Equations(std::shared_ptr<const ir::Program> program, DefinedDistributions& defined, plan::SolverMaker make)
      : program_(std::move(program)), defined_(defined), make_(make) {}

  /// `call` is an `ir::Ode` of `function`.
  Value solve(ir::FunctionId function, const ir::Expr& call, Expressions& expressions, Builder& builder,
              Environment& outer);

 private:
  /// All that the plan of a right-hand side depends on.
  struct System {
    ir::FunctionId function;
    Shape state;
    double tolerance;
    bool stiff;
    /// The further arguments of the function, then the outer variables that it reads. Element k of register 0
    /// stands for θ[k].
    std::vector<Cell> closure = {};

    bool same_as(const System& other) const;
  };
  struct Compiled {
    System system;
    std::shared_ptr<const stdlib::ForeignFunction> solver;
    /// For each element of θ.
    std::vector<bool> is_read;
  };

  Compiled compile(System system, std::size_t parameters, const Builder& caller, const Inputs& inputs);

  std::shared_ptr<const ir::Program> program_;
  DefinedDistributions& defined_;
  plan::SolverMaker make_;
  std::vector<Compiled> compiled_;
};

}  // namespace hunch::bind
