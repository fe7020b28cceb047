// Evaluates the IR's expressions: to values, to laws, to places, and to the shapes that types declare.
#pragma once

#include "compiler/bind/loops.hpp"
#include "compiler/bind/place.hpp"

namespace hunch::bind {

class Calls;
class DefinedDistributions;

class Expressions {
 public:
  Expressions(Builder& builder, Environment& environment, Control& control, Loops& loops, Calls& calls,
              DefinedDistributions& defined)
      : builder_(builder),
        environment_(environment),
        control_(control),
        loops_(loops),
        calls_(calls),
        defined_(defined),
        combinators_(builder) {}

  Value evaluate(const ir::Expr& expr);
  std::vector<Value> evaluate_all(std::span<const ir::Expr> exprs);
  Law law(const ir::Expr& expr);
  /// To a value or to laws.
  Cell evaluate_any(const ir::Expr& expr);
  /// Of a variable, or an indexed part of one.
  Place place(const ir::Expr& target);

  std::size_t size_from(const ir::Expr& expr);
  Shape shape_from(const ir::Extents& extents);
  /// Declares the lengths that the extents introduce, and holds the others to `shape`.
  void match_extents(const ir::Extents& extents, const Shape& shape, const std::string& subject);

 private:
  Value read(const ir::Expr& name);
  Term open_state(const ir::OpenState& state) const;
  Value map(const stdlib::ElementFunction& function, const ir::Expr& expr);
  Value reduce(const stdlib::Reduction& reduction, const ir::Expr& expr);
  Value apply(const stdlib::ArrayFunction& function, const ir::Expr& expr);
  Value conditional(const ir::Expr& expr);
  Cell call(ir::FunctionId function, const ir::Expr& expr);
  std::vector<Subscript> subscripts(const ir::Expr& expr);
  Value part_of(const ir::Expr& array, std::vector<Subscript> subscripts);
  Laws laws(const ir::Expr& expr);
  Law combine(ir::Combine how, const ir::Expr& expr);

  Builder& builder_;
  Environment& environment_;
  Control& control_;
  Loops& loops_;
  Calls& calls_;
  DefinedDistributions& defined_;
  Combinators combinators_;
};

}  // namespace hunch::bind
