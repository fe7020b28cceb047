// Distributions that a program defines. Each of their functions gets a plan of its own, from a binder of its
// own.
#pragma once

#include "compiler/bind/environment.hpp"
#include "compiler/bind/equations.hpp"
#include "compiler/plan/defined.hpp"

namespace hunch::bind {

/// All binders of one program share it, so that each distribution is compiled once.
class DefinedDistributions {
 public:
  DefinedDistributions(std::shared_ptr<const ir::Program> program, plan::DistributionMaker make,
                       plan::SolverMaker make_solver)
      : equations(program, *this, make_solver), program_(std::move(program)), make_(make) {}

  Equations equations;

  /// `source` is a position in the program's distributions. `caller` and `outer` are where it is named.
  Law law(std::size_t source, std::vector<Value> arguments, const Builder& caller, Environment& outer);

 private:
  /// For these shapes of its parameters, and these values of the outer variables it reads.
  struct Compiled {
    std::size_t source;
    std::vector<Shape> shapes;
    std::vector<Cell> outer;
    stdlib::DistributionPtr distribution;
  };

  stdlib::DistributionPtr compile(const ir::Distribution& written, const std::vector<Shape>& shapes,
                                  const Builder& caller, Environment& outer);

  std::shared_ptr<const ir::Program> program_;
  plan::DistributionMaker make_;
  std::vector<Compiled> compiled_;
};

}  // namespace hunch::bind
