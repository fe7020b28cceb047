// The density of all variables on their own scales, which the public `Density` shows.
#pragma once

#include <hunch/density.hpp>

#include "compiler/autodiff/evaluator.hpp"
#include "runtime/analysis/graph.hpp"
#include "runtime/engine/chain_machine.hpp"

namespace hunch::density {

/// A plan as a function of all its unobserved variables. It never changes.
class JointDensity {
 public:
  /// A plan whose set of variables is random is a fault.
  static std::shared_ptr<const JointDensity> of(plan::Plan plan);
  /// The outputs of the plan are its variables.
  explicit JointDensity(passes::Lifted lifted);

  const analysis::Graph& graph() const { return graph_; }
  const engine::Code& code() const { return graph_.code(); }
  const std::vector<Density::Variable>& variables() const { return variables_; }

  /// `machine` runs `code()` in one lane.
  double evaluate(engine::ChainMachine& machine, std::span<const double> point) const;
  /// What `differentiate` runs.
  autodiff::Evaluator derivative(const Budget& budget) const;
  void differentiate(autodiff::Evaluator& derivative, std::span<const double> point,
                     std::span<double> gradient) const;
  std::vector<double> point_in(const engine::ChainMachine& machine) const;

 private:
  analysis::Graph graph_;
  std::vector<Density::Variable> variables_;
};

}  // namespace hunch::density
