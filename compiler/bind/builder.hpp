#pragma once

#include <map>
#include <unordered_map>

#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"

namespace hunch::bind {

using plan::Operand;
using plan::Term;
using plan::Value;

/// A fault in a value, as opposed to a shape. In a random branch it counts only if some run takes the branch.
struct ValueFault : Fault {
  using Fault::Fault;
  /// The message says in which pass of the loops around it.
  bool names_pass = false;
};

/// What may be true of the values in a register.
struct Facts {
  bool random = false;
  bool may_be_nan = false;
  bool may_be_undefined = false;

  Facts& operator|=(Facts other);
};

/// Appends instructions to the open block of a plan, or works their result out if all operands are constant.
class Builder {
 public:
  /// A block that has been left, and still reads registers from outside.
  struct Draft {
    plan::Block block;
    plan::Register first_register;
  };

  Builder(plan::Plan& plan, plan::Bound& bound, const Budget& budget);

  /// The place in the source of what is emitted next.
  Span where;
  /// The passes of loops that it lies in. One enters `Bound::passes` when it first emits something.
  struct OpenPass {
    ir::VariableId variable;
    double value;
    std::uint32_t id = 0;
  };
  std::vector<OpenPass> passes;
  std::uint32_t current_pass();
  /// The origin of an instruction that has an element for each of these values of a loop's variable.
  plan::Origin list_passes(ir::VariableId variable, const Value& values);
  /// Of the open block's instructions from `first` on, for those that have `count` elements.
  void set_origins(std::size_t first, std::size_t count, plan::Origin origin);

  struct Mark {
    std::size_t instructions, instruction_count, passes, bytes;
  };
  Mark mark() const { return {open_instructions(), instruction_count_, passes.size(), bytes_}; }
  /// Takes back what the main block got since then.
  void rewind(const Mark& mark);

  /// The number of random branches and loops around the open block.
  std::size_t depth() const { return open_.size() - 1; }
  std::size_t instruction_count() const { return instruction_count_; }
  std::size_t open_instructions() const { return open_.back().draft.block.instructions.size(); }
  Facts facts(Term term) const;
  Facts facts(const Value& value) const;
  Facts facts(Operand operand) const;
  void require_room(const Shape& shape) const;

  /// The whole value, as one operand that all elements of an instruction share.
  Operand operand(const Value& value);
  /// One part of `value` for each element of `shape`, broadcasting. A part is its last `part_rank` axes.
  Operand operand(const Value& value, const Shape& shape, std::size_t part_rank = 0);
  /// The value as runs of adjacent elements.
  std::vector<Operand> pieces(const Value& value);

  /// The instruction has `count` elements, which together give a result of `shape`.
  template <class Op>
  Value emit(Op op, std::size_t count, std::vector<Operand> operands, Shape shape, Facts facts) {
    return emit({std::move(op), static_cast<std::uint32_t>(count), {}, std::move(operands), where},
                std::move(shape), facts);
  }
  template <class Op>
  void effect(Op op, std::size_t count, std::vector<Operand> operands) {
    append({std::move(op), static_cast<std::uint32_t>(count), {}, std::move(operands), where});
  }

  /// The last instruction is for the elements of an array from this one on.
  void number_from(std::size_t first) {
    open_.back().draft.block.instructions.back().origin.first = static_cast<std::uint32_t>(first + 1);
  }

  // operations.cpp
  Value map(const stdlib::ElementFunction& function, std::span<const Value> arguments,
            plan::Map::Guard guard = plan::Map::Guard::none);
  Value map(std::string_view function, std::initializer_list<Value> arguments);
  Value reduce(const stdlib::Reduction& reduction, const Value& array, bool int_result);
  Value apply(const stdlib::ArrayFunction& function, std::span<const Value> arguments);
  Value multiply(const Value& left, const Value& right);
  void require(const Value& value, Domain domain, const std::string& subject);

  // foreign.cpp
  Value call(const std::shared_ptr<const stdlib::ForeignFunction>& function,
             std::span<const Value> arguments);

  void enter_block();
  /// A register that the instruction which runs the open block will fill.
  Value add_input(const Shape& shape, Facts facts);
  Draft leave_block();
  /// Gives the block its result, and an input for each outer value it reads, whose operands it returns.
  std::vector<Operand> close(Draft& draft, const Value& yield);
  /// Whether running it needlessly is cheap and cannot go wrong.
  static bool harmless(const Draft& draft);
  void splice(Draft draft);

 private:
  struct Cached {
    Value keeps_storage_alive;
    Operand operand;
  };
  using Cache = std::map<std::pair<const double*, std::size_t>, Cached>;
  struct Open {
    Draft draft;
    Cache packs;
  };

  Value emit(plan::Instruction instruction, Shape shape, Facts facts);
  void append(plan::Instruction instruction);
  Operand add_register(std::size_t width, std::size_t count, Facts facts);
  Operand intern(std::span<const double> terms);
  void spend(std::size_t bytes);

  plan::Plan& plan_;
  std::vector<double>& constants_;
  std::vector<plan::Pass>& listed_passes_;
  const Budget& budget_;
  std::vector<Facts> facts_;
  std::vector<Open> open_;
  Cache interned_arrays_;
  std::size_t instruction_count_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace hunch::bind
