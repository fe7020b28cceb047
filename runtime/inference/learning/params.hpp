// The `param`s of a program, for the methods that learn them.
#pragma once

#include "compiler/autodiff/evaluator.hpp"
#include "runtime/engine/lane_machine.hpp"
#include "runtime/engine/tracer.hpp"

namespace hunch::inference::learning {

/// Which registers of the main block depend on these ones, through the instructions that meet `hands_on`.
std::vector<bool> reached_from(const plan::Plan& plan, std::span<const plan::Operand> seeds,
                               const plan::Test& hands_on);
/// The first instruction that reads one of those registers, and meets the test.
const plan::Instruction* first_reader(const plan::Plan& plan, const std::vector<bool>& reached,
                                      const plan::Test& test);

/// The params that the plan sets.
std::vector<plan::Operand> params_in(const plan::Plan& plan);

/// Runs a plan in lanes for any values of some params, and gives the derivatives of each run in them.
class Learner {
 public:
  /// Traces a site of the main block, given the values that were drawn. It must bind the outcome.
  using SiteTracer =
      std::function<void(engine::Tracer&, const plan::Instruction&, const stdlib::Symbol& drawn)>;

  static constexpr std::size_t lanes = 256;

  /// All registers of `plan` are kept. The params start at the values that the program gives them.
  Learner(plan::Plan plan, std::span<const plan::Operand> params, const Budget& budget);

  const plan::Plan& plan() const { return code_.plan(); }
  std::span<double> values() { return std::span(evidence_).subspan(first_); }
  /// The plan that it was given, with the present values.
  void store(plan::Plan& plan) const;
  /// "mu[1] = 0.5, s = 2"
  std::string describe() const;

  /// Runs the plan on symbols. It calls `weigh` with the log weight of each instruction that is no site.
  void trace(engine::Tracer& tracer, const SiteTracer& site,
             const std::function<void(const plan::Instruction&, const stdlib::Symbol&)>& weigh);
  /// Its outputs are these symbols, and then the gradient of each. Its inputs are the params, and then what
  /// `append_draws` gives.
  autodiff::Evaluator compile(std::span<const stdlib::Symbol> totals) const;
  void append_draws(std::size_t lane, std::vector<double>& to) const;

  /// Of one lane of the last run.
  double at(plan::Operand scalar, std::size_t lane) const;

 private:
  std::vector<plan::Operand> params_;
  std::size_t first_;
  engine::Code code_;
  std::vector<double> evidence_;
  std::vector<stdlib::Symbol> inputs_;
  std::vector<plan::Operand> drawn_;

 public:
  engine::LaneMachine machine;
};

}  // namespace hunch::inference::learning
