// Loop fission: each instruction of a nest becomes one for all iterations, and each cycle among them a Scan.
#pragma once

#include <set>

#include "compiler/bind/nest.hpp"
#include "compiler/plan/loop_form.hpp"

namespace hunch::bind {

/// An element of a computed register, whichever the iteration.
using Scalar = std::pair<plan::Register, std::uint32_t>;

class Fission {
 public:
  /// The stores of the nest have been replayed, and the builder is outside it.
  Fission(Builder& builder, Nest& nest, plan::LoopForm form) : builder_(builder), nest_(nest), form_(form) {}

  /// Of each term that outlives the loop, before `emit`.
  void note_escape(Term term);
  /// Throws Unfit if the nest needs unrolling. Returns whether an instruction reads a later draw.
  bool emit();
  /// Where the plan has an element of an array, once its instruction is emitted. Any other term stays.
  Term located(Term term) const;

 private:
  /// What an instruction or a column reads.
  struct Reads {
    std::set<Scalar> scalars;
    bool outer_registers = false;
  };
  /// Where the result of a Scan has a scalar. With `first_step`, it has only the last.
  struct Slot {
    Term start;
    std::size_t first_step;
    Nest::Positions steps;
  };

  std::pair<Scalar, std::size_t> split(Term element) const;
  void add_reads(Term term, Reads& reads);
  Reads reads_of(const Nest::Pending& pending);
  void require_random(std::span<const std::uint32_t> group, bool is_cycle);
  /// Of a cycle through draws: an order that needs only their results early. Else nothing.
  std::vector<std::uint32_t> cut_at_draws(std::span<const std::uint32_t> cycle) const;
  void emit_map(Nest::Pending& pending);
  void emit_scan(std::span<const std::uint32_t> members);
  Operand spread(Operand operand, const Nest::Pending& pending);

  Builder& builder_;
  Nest& nest_;
  plan::LoopForm form_;
  std::map<plan::Register, Reads> of_columns_;
  /// For each instruction of the body.
  std::vector<Reads> reads_;
  std::vector<bool> random_;
  /// With the first iteration in which each does.
  std::map<Scalar, std::size_t> escapes_;
  /// Those that an instruction reads from outside their cycle.
  std::set<Scalar> shared_;
  /// By array, and then by element; empty unless a Scan computes it.
  std::map<plan::Register, std::vector<Slot>> slots_;
  std::int32_t observations_ = 0;
};

}  // namespace hunch::bind
