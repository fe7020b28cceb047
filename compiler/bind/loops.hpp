// Counted loops and comprehensions. A long one is bound once, as a nest, if the plan's form allows it. What
// cannot be so is taken back and unrolled, and so is the neighbourhood of a fault, so that no result and no
// error depends on the choice.
#pragma once

#include "compiler/bind/control.hpp"
#include "compiler/bind/nest.hpp"

namespace hunch::bind {

class Loops {
 public:
  using Body = std::function<Value()>;

  /// It notes in `bound` what it has not unrolled.
  Loops(Builder& builder, Environment& environment, Control& control, plan::LoopForm form, plan::Bound& bound)
      : builder_(builder), environment_(environment), control_(control), form_(form), bound_(bound) {}

  void over_range(const ir::For& loop, Term first, Term last, const Control::Action& body);
  void over_array(const ir::For& loop, const Value& array, const Control::Action& body);
  /// The array that has `element()` for each row of `over`. With `named`, faults say for which.
  Value collect(const ir::Expr& comprehension, const Value& over, bool named, const Body& element);

 private:
  struct Counted {
    /// In the IR.
    const void* source;
    ir::VariableId variable;
    Term first, last;
    /// If there is one, the variable is its row at the counter.
    const Value* array;
    std::span<const ir::Statement> statements;
    Body body;
    bool named = true;
  };
  /// The variables from outside that a loop stores to: at places that are written out, and at others.
  struct Changes {
    std::vector<Cell*> carried, indexed;
  };

  void run(Counted loop);
  void unroll(const Counted& loop);
  Value variable_at(const Counted& loop, Term counter);
  bool is_worth_keeping(const Counted& loop, double iterations);
  Changes changes_in(std::span<const ir::Statement> block) const;
  /// Of an outermost loop. The rows of its values; or nothing, with `faulty` set if a part of it may do.
  std::optional<Value> keep(const Counted& loop, bool& faulty);
  Value close(Nest& nest, Value rows);
  /// Within a nest. The rows of its values, for all iterations of the loops around it too.
  Value enter(const Counted& loop, std::span<Cell* const> carried);
  void run_in_groups(const Control::Action& body);

  Builder& builder_;
  Environment& environment_;
  Control& control_;
  plan::LoopForm form_;
  plan::Bound& bound_;
  /// How often each was found unfit.
  std::map<const void*, int> failures_;
};

}  // namespace hunch::bind
