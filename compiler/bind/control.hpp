// Branches and loops. What the data decides is taken or unrolled, and in a nest it divides the iterations.
// What chance decides becomes a Branch or a Loop, whose result is all that its blocks change. The bodies are
// callbacks, so this knows no statements.
#pragma once

#include <functional>

#include "compiler/bind/environment.hpp"
#include "compiler/plan/loop_form.hpp"

namespace hunch::bind {

class Control {
 public:
  using Action = std::function<void()>;
  using Condition = std::function<Term()>;

  /// A block that was bound, with its writes to outer cells taken back.
  struct Trial {
    Builder::Draft draft;
    Writes writes;
    std::optional<ValueFault> failure;
  };

  Control(Builder& builder, Environment& environment, plan::LoopForm form)
      : builder_(builder), environment_(environment), form_(form) {}

  /// Binds `action` into a block of its own, in which a ValueFault becomes a Fail.
  Trial attempt(const Action& action);
  /// Runs `action`, and takes back its writes to the cells of outer blocks, also if it throws.
  Writes writes_of(const Action& action);
  /// In a nest: runs `action(key)` for the iterations that have each key.
  void partition(std::span<const double> keys, const std::function<void(double)>& action);
  void branch(Term condition, const Action& if_true, const Action& if_false);
  void loop(const Condition& condition, const Action& body);
  void count_through(Term first, Term last, const std::function<void(Term)>& body);
  /// Runs `body` with each row of the array as the variable.
  void for_each_value(ir::VariableId variable, const Value& array, const Action& body, bool named = true);
  /// Runs one iteration of a loop. If `named`, the faults that it causes say which, now or in a run.
  void run_iteration(ir::VariableId counter, Value value, const Action& body, bool named = true);

  /// A step is an iteration or a call. The budget bounds their number.
  void count_step();
  std::size_t steps() const { return steps_; }
  void set_steps(std::size_t steps) { steps_ = steps; }

 private:
  bool is_too_long(std::size_t evidence_before) const;
  void keep_loop(Term first, const Condition& condition, const Action& body);
  /// `condition`, but false once the function has returned.
  Term unless_returned(const Condition& condition);

  Builder& builder_;
  Environment& environment_;
  plan::LoopForm form_;
  std::size_t steps_ = 0;
};

}  // namespace hunch::bind
