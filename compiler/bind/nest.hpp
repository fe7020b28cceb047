// A counted loop while it is bound for all its iterations at once, with the loops and the branches on data in
// it.
//
// The body is bound once. A value that differs by iteration is a register like any other, so the rest of the
// binder needs to know little of this. The nest knows what that register stands for in each iteration: a
// constant, a value from before the loop, or an element of an *array*, which is a register that will hold a
// result for all iterations.
#pragma once

#include <array>
#include <deque>
#include <functional>

#include "compiler/bind/builder.hpp"

namespace hunch::bind {

/// Thrown where a loop turns out to need unrolling.
struct Unfit {};

/// Thrown where a value must be the same in all iterations, such as a size, and is not. The body of `loop` is
/// then bound again, once for each group of iterations with one key.
struct Diverges {
  SpaceId loop;
  std::vector<double> keys;
};

/// One scalar, in each iteration of a space.
class Column {
 public:
  Term operator[](std::size_t iteration) const {
    const std::size_t own = positions_ ? (*positions_)[iteration] : iteration;
    if (table_) return (*table_)[own];
    return stride_ == 0 ? first_ : Term::of(first_.reg(), first_.element() + own * stride_);
  }

 private:
  friend class Nest;
  Term first_;
  std::size_t stride_ = 0;
  std::shared_ptr<const std::vector<double>> table_;
  std::shared_ptr<const std::vector<std::uint32_t>> positions_;
};

class Nest {
 public:
  using Positions = std::shared_ptr<const std::vector<std::uint32_t>>;

  /// An instruction for one iteration of its space.
  struct Pending {
    plan::Instruction instruction;
    SpaceId space;
    /// In `Bound::iterations`: the first of the innermost loop around it that is not unrolled.
    std::uint32_t loop_iteration;
    /// Of a Score: the place of each element, in all iterations, among the observations of the nest.
    std::shared_ptr<std::vector<std::int32_t>> turns;
  };

  /// What a register stands for.
  struct Meaning {
    enum class Kind : std::uint8_t {
      outside,   // itself: it is from before the loop, or within a random branch
      computed,  // the result of a pending instruction
      listed,    // `terms`, with one for each iteration
      promised,  // the same, but they are known only after `replay`
      packed,    // its elements are `terms`
      array,     // all values of a computed or promised one
    };
    Kind kind = Kind::outside;
    /// It is a constant in each iteration.
    bool known = false;
    SpaceId space = 0;
    /// The array of a computed or a promised register, and the reverse.
    plan::Register twin = 0;
    std::uint32_t width = 1;
    /// Of a computed one: its position in `body()`.
    std::uint32_t producer = 0;
    std::shared_ptr<std::vector<double>> terms = nullptr;
  };

  explicit Nest(Builder& builder);

  // Spaces, which are sets of iterations. Space 0 is outside the loop, and has one.

  SpaceId space() const { return current_; }
  std::size_t size(SpaceId space) const { return spaces_[space].outer->size(); }
  std::size_t size() const { return size(current_); }
  /// The space of the innermost loop that this one is, or is a part of.
  SpaceId loop_of(SpaceId space) const { return spaces_[space].loop; }
  /// For each iteration of `inner`, the one of `outer` that it lies in. Null if they are one space.
  Positions positions(SpaceId inner, SpaceId outer);
  /// `outer` has for each new iteration the present one that it lies in, in their order.
  void enter(std::vector<std::uint32_t> outer, bool is_loop);
  void leave() { current_ = spaces_[current_].parent; }

  // Values.

  const Meaning& meaning(plan::Register reg) const;
  bool varies(Term term) const {
    return term.is_register() && meaning(term.reg()).kind != Meaning::Kind::outside;
  }
  bool varies(const Value& value) const;
  /// Whether it is a constant in each iteration.
  bool is_known(Term term) const {
    return term.is_constant() || (term.is_register() && meaning(term.reg()).known);
  }
  Column column(Term term, SpaceId space);
  Column column(Term term) { return column(term, current_); }
  /// With a first axis for the iterations; and back.
  Value spread(const Value& value);
  Value collapse(const Value& rows);
  /// From a term for each iteration.
  Term tabulate(std::vector<double> terms);
  /// A value that `find(iteration)` gives once all earlier iterations, and this one so far, have been
  /// replayed.
  Term promise(std::function<Term(std::size_t)> find);
  /// What an element of a promised array has turned out to be. Any other term stays.
  Term kept(Term term) const;
  /// The constant that a known term is in all iterations.
  Term uniform(Term term);
  /// What an operand reads in one iteration.
  std::vector<double> terms_of(Operand operand, std::uint32_t count) const;
  /// Throws Unfit unless so many terms for each iteration fit the memory and an array.
  void require_room(std::size_t width) const;

  // Instructions.

  /// The outermost space in which it gives the same results and faults. 0 if it is the same in all
  /// iterations.
  SpaceId space_for(const plan::Instruction& instruction) const;
  void add(plan::Instruction instruction, SpaceId space, std::uint32_t loop_iteration);
  std::vector<Pending>& body() { return body_; }

  // What depends on the order of the iterations is put off, and then replayed in that order.

  enum class Phase {
    stores,   // reads and stores of variables; it may fail
    outputs,  // after the instructions have been emitted
  };
  using Action = std::function<void(std::size_t iteration)>;
  void defer(Phase phase, Action action) { defer(current_, phase, std::move(action)); }
  void replay(Phase phase) { replay(0, phase, 0); }

  struct Mark {
    SpaceId space;
    std::size_t instructions;
    std::array<std::size_t, 2> actions;
  };
  Mark mark() const;
  void rewind(const Mark& mark);

 private:
  struct Space {
    SpaceId parent;
    SpaceId loop;
    Positions outer;
    /// Each iteration of the parent has some.
    bool covers;
    std::array<std::vector<Action>, 2> actions = {};
    /// The parent replays them.
    std::array<bool, 2> linked = {};
  };

  Meaning& define(plan::Register reg, Meaning::Kind kind, SpaceId space);
  void add_array(plan::Register reg);
  void spend(std::size_t terms);
  void defer(SpaceId space, Phase phase, Action action);
  void replay(SpaceId space, Phase phase, std::size_t iteration);

  Builder& builder_;
  plan::Register first_register_;
  std::deque<Meaning> meanings_;
  std::deque<Space> spaces_;
  SpaceId current_ = 0;
  std::map<std::pair<SpaceId, SpaceId>, Positions> positions_;
  std::vector<Pending> body_;
  std::int32_t observations_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace hunch::bind
