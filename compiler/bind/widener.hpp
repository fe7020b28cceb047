// Binds all iterations of a loop at once: each operation becomes one instruction, with an element for each
// iteration. Whatever it cannot take, a fault included, is taken back, and the loop is unrolled.
#pragma once

#include <set>

#include "compiler/bind/expressions.hpp"

namespace hunch::bind {

class Widener {
 public:
  /// It counts its loops in `widened`.
  Widener(Builder& builder, Environment& environment, Control& control, Expressions& expressions,
          std::size_t& widened)
      : builder_(builder),
        environment_(environment),
        control_(control),
        expressions_(expressions),
        widened_(widened) {}

  /// Over an array, and over a range. False if the loop has to be unrolled.
  bool widen(const ir::For& loop, const Value& array);
  bool widen(const ir::For& loop, Term first, Term last);

 private:
  class Attempt;

  bool may_widen(const ir::For& loop, double iterations) const;
  bool attempt(const ir::For& loop, const Value& counters);

  Builder& builder_;
  Environment& environment_;
  Control& control_;
  Expressions& expressions_;
  std::size_t& widened_;
  std::set<const ir::For*> unrolled_;
};

}  // namespace hunch::bind
