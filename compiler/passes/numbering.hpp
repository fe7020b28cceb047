// Value numbering, the first half of `lift`.
#pragma once

#include <deque>

#include "compiler/passes/batches.hpp"
#include "compiler/plan/plan.hpp"

namespace hunch::passes {

/// The main block without its copies and repeats. Each operand is the scalars that it stands for in the end.
class Numbering {
 public:
  /// Equal lists are one list.
  struct Terms {
    double scalar = 0;
    const std::vector<double>* list = nullptr;

    std::span<const double> all() const { return list != nullptr ? *list : std::span(&scalar, 1); }
    std::uint64_t identity() const {
      return list != nullptr ? reinterpret_cast<std::uintptr_t>(list) : std::bit_cast<std::uint64_t>(scalar);
    }
  };

  /// An item without an instruction stands for a list, which waits for all that computes its scalars.
  struct Item {  // NOLINT(bugprone-exception-escape): moving a small_vector may allocate
    plan::Instruction* instruction;
    boost::container::small_vector<Terms, 3> operands;
  };

  /// With `merge`, instructions that can be elements of one are of one kind.
  Numbering(plan::Plan& plan, bool merge);

  std::size_t cell(plan::Term term) const { return starts_[term.reg()] + term.element(); }
  std::size_t cells() const { return starts_.back(); }
  /// Of one scalar.
  plan::Term resolve(plan::Operand operand) const;

  std::vector<Item> items;
  /// For each item. The result of a site is state, and needs nothing.
  std::vector<Task> tasks;
  std::size_t kinds = 0;

 private:
  class Key;
  class Builder;

  const plan::Plan& plan_;
  std::vector<std::size_t> starts_;
  std::vector<double> originals_;
  std::deque<std::vector<double>> lists_;
};

}  // namespace hunch::passes
