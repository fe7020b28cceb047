// Appends instructions to a plan: its registers, constants and nested blocks, within the budget.
// It knows the place in the source and the iterations that each instruction comes from.
#pragma once

#include <map>
#include <utility>

#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"
#include "stdlib/base/assertion.hpp"

namespace hunch::bind {

using plan::Operand;
using plan::Term;
using plan::Value;

inline Value vector_of(std::vector<double> terms) {
  const Shape shape{terms.size()};
  return {shape, std::move(terms)};
}

class Nest;
/// A set of iterations of a nest.
using SpaceId = std::uint32_t;

/// A fault in a value, as opposed to a shape. In a random branch it counts only if some run takes the branch.
struct ValueFault : Fault {
  using Fault::Fault;
  /// The message says in which iteration of the loops around it.
  bool names_iteration = false;
};

/// What may be true of the values in a register.
struct Facts {
  bool random = false;
  bool may_be_nan = false;
  bool may_be_undefined = false;

  Facts& operator|=(Facts other);
};

class Builder {
 public:
  /// A block that has been left, and still reads registers from outside.
  struct Draft {
    plan::Block block;
    plan::Register first_register;
  };

  Builder(plan::Plan& plan, plan::Bound& bound, const Budget& budget);

  const ir::Program& program() const { return *bound_.program; }
  const Budget& budget() const { return budget_; }
  Doubts& doubts() const { return *doubts_; }

  /// The place in the source of what is emitted next. `At` sets it.
  Span where() const { return where_; }
  /// Goes on at the place of another builder, with its doubts, and as deep in the native stack.
  void continue_from(const Builder& caller);

  /// An iteration of a loop, or in a nest one for each of a space. They enter `Bound::iterations` when they
  /// first emit something. Without a variable, they go by the names of those around them.
  struct Iteration {
    ir::VariableId variable;
    Term value;
    SpaceId space;
    std::uint32_t id = 0;
  };
  void enter_iteration(ir::VariableId variable, Term value);
  void leave_iteration();
  std::vector<Iteration> exchange_iterations(std::vector<Iteration> iterations) {
    return std::exchange(iterations_, std::move(iterations));
  }
  /// To end a message with: ", where i = 2".
  std::string describe_iterations();

  /// The number of random branches and loops around the open block, and of the scopes of a nest.
  std::size_t depth() const { return open_.size() - 1; }
  bool under_chance() const { return open_.back().is_random; }
  std::size_t instruction_count() const { return instruction_count_; }
  std::size_t evidence_count() const { return evidence_count_; }
  std::size_t bytes() const { return bytes_; }
  /// Whether it, or an instruction in its blocks, passes the test.
  bool holds(const plan::Instruction& instruction, const plan::Test& test) const {
    return plan::find(plan_, {&instruction, 1}, test) != nullptr;
  }
  std::size_t open_instructions() const { return open_.back().draft.block.instructions.size(); }
  Facts facts(Term term) const;
  Facts facts(const Value& value) const;
  Facts facts(Operand operand) const;
  void require_room(const Shape& shape) const;

  /// The whole value, as one operand that all elements of an instruction share.
  Operand operand(const Value& value);
  /// One part of `value` for each element of `shape`, broadcasting. A part is its last `part_rank` axes.
  Operand operand(const Value& value, const Shape& shape, std::size_t part_rank = 0);
  /// As `operand`, for a value that is used once.
  Operand packed(const Value& value);
  /// The value as runs of adjacent elements.
  std::vector<Operand> pieces(const Value& value);
  /// Of a constant operand, until the next is made.
  const double* values(Operand operand) const;

  /// The instruction has `count` elements, which together give a result of `shape`.
  template <class Op>
  Value emit(Op op, std::size_t count, std::vector<Operand> operands, Shape shape, Facts facts) {
    return emit({std::move(op), static_cast<std::uint32_t>(count), {}, std::move(operands), where_},
                std::move(shape), facts);
  }
  template <class Op>
  void effect(Op op, std::size_t count, std::vector<Operand> operands) {
    append({std::move(op), static_cast<std::uint32_t>(count), {}, std::move(operands), where_});
  }

  /// The next instruction is for the elements of an array from this one on.
  void number_from(std::size_t first) { next_element_ = static_cast<std::uint32_t>(first + 1); }

  void enter_block();
  /// A register that the instruction which runs the open block will fill.
  Value add_input(const Shape& shape, Facts facts);
  Draft leave_block();
  /// Gives the block its result, and an input for each outer value it reads, whose operands it returns.
  std::vector<Operand> close(Draft& draft, const Value& yield);
  /// Whether running it needlessly is cheap and cannot go wrong.
  static bool harmless(const Draft& draft);
  void splice(Draft draft);
  /// Back to the main block and outside all loops, after a top-level statement that was given up.
  void abandon_statement();

  /// Null outside a nest. Inside, instructions go to the nest, unless they are the same in all its
  /// iterations.
  Nest* nest() const { return nest_; }
  void set_nest(Nest* nest) { nest_ = nest; }
  /// Whether it is a constant in each iteration of the nest, if there is one.
  bool is_known(const Value& value) const;
  /// Whether it differs among those.
  bool varies(const Value& value) const;
  /// Whether a random branch that is still open computes it.
  bool is_local(plan::Register reg) const;
  /// A known term must be one constant here. Any other stays.
  Term uniform(Term term) const;
  /// A block of the nest without instructions of its own, so that writes in it are logged.
  void enter_scope();
  /// See `Nest::enter`. It is a scope too.
  void enter_space(std::vector<std::uint32_t> outer, bool is_loop);
  void leave_space();

  // For instructions that are made elsewhere.
  plan::Register next_register() const { return static_cast<plan::Register>(facts_.size()); }
  plan::Register reserve_register(std::size_t size, Facts facts) { return add_register(size, 1, facts).reg; }
  void resize_register(plan::Register reg, std::size_t size);
  /// Appends it to the open block as it is.
  void push(plan::Instruction instruction) { push(std::move(instruction), open_.back()); }

  struct Mark {
    std::size_t depth, instructions, registers, iterations, records, instruction_count, evidence_count, bytes;
  };
  Mark mark() const;
  /// Takes back the blocks that were opened since then, and what the main block got.
  void rewind(const Mark& mark);

 private:
  friend class At;

  struct Cached {
    Value keeps_storage_alive;
    Operand operand;
  };
  using Cache = std::map<std::pair<const double*, std::size_t>, Cached>;
  struct Open {
    Draft draft;
    Cache packs;
    bool is_random;
  };

  Value emit(plan::Instruction instruction, Shape shape, Facts facts);
  void append(plan::Instruction instruction);
  void push(plan::Instruction instruction, Open& open);
  Operand add_register(std::size_t width, std::size_t count, Facts facts);
  Operand intern(std::span<const double> terms);
  void spend(std::size_t bytes);
  /// The first of the innermost entry for this space, or else for any.
  std::uint32_t current_iteration(std::optional<SpaceId> space = std::nullopt);
  void record(Iteration& inner, const Iteration& outer);

  plan::Plan& plan_;
  plan::Bound& bound_;
  const Budget& budget_;
  Doubts* doubts_;
  Span where_;
  int nesting_ = 0;
  std::vector<Iteration> iterations_;
  /// One for each register.
  std::vector<Facts> facts_;
  std::vector<Open> open_;
  Cache interned_arrays_;
  std::size_t instruction_count_ = 0;
  std::size_t evidence_count_ = 0;
  std::size_t bytes_ = 0;
  std::uint32_t next_element_ = 0;
  Nest* nest_ = nullptr;
};

/// Sets the builder's place in the source for a while. Code of the library keeps that of its caller.
class At {
 public:
  At(Builder& builder, Span where)
      : builder_(builder), outer_(builder.where_), level_(builder.nesting_, deepest_nesting, outer_) {
    if (where.file != ir::Program::prelude_file) builder.where_ = where;
  }
  At(const At&) = delete;
  At& operator=(const At&) = delete;
  ~At() { builder_.where_ = outer_; }

 private:
  Builder& builder_;
  Span outer_;
  Nesting level_;
};

}  // namespace hunch::bind
