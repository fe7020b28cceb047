// Gives operators, indices, arrays and comprehensions their types.
#include <fmt/core.h>

#include <algorithm>

#include "compiler/check/checker.hpp"
#include "compiler/source/limits.hpp"
#include "compiler/source/text.hpp"

namespace hunch::check {
namespace {

using Syntax = syntax::Expr::Kind;

constexpr std::size_t highest_rank = 32;
const Type boolean{Kind::boolean};

Type array_of(Type element, Span where) {
  if (element.form == Type::Form::law) {
    element.form = Type::Form::law_list;
  } else if (!element.is_value()) {
    throw Fault(where, "an array holds values or distributions, and nothing else");
  } else if (++element.rank > highest_rank) {
    throw Fault(where, fmt::format("an array has at most {} axes", highest_rank));
  }
  return element;
}

}  // namespace

ir::Expr Checker::expression(const syntax::Expr& expr, const Type* expected) {
  const Nesting level(depth_, deepest_nesting, expr.where);
  Stoppable::count();
  switch (expr.kind) {
    case Syntax::integer:
    case Syntax::real:
    case Syntax::boolean: {
      // A network may call its states `true` or `0`.
      if (auto state = state_named(expr.name, expected)) return *std::move(state);
      const Kind kind = expr.kind == Syntax::real      ? Kind::real
                        : expr.kind == Syntax::integer ? Kind::integer
                                                       : Kind::boolean;
      return constant(expr.number, {kind}, expr.where);
    }
    case Syntax::name: return resolve(expr.name, expected);
    case Syntax::member: return member(expr);
    case Syntax::call: return call(expr);
    case Syntax::index: return index(expr);
    case Syntax::unary: {
      std::vector<ir::Expr> operands;
      operands.push_back(expression(expr.operands[0]));
      return map(expr.name.text, std::move(operands), expr.where);
    }
    case Syntax::binary: return binary(expr);
    case Syntax::conditional: return conditional(expr, expected);
    case Syntax::array: return array(expr, expected);
    case Syntax::comprehension: return comprehension(expr, expected);
    case Syntax::named: break;
  }
  throw Fault(expr.name.where, "this function takes no named arguments");
}

ir::Expr Checker::map(std::string_view name, std::vector<ir::Expr> arguments, Span where) const {
  const stdlib::ElementFunction* function = stdlib::find_element_function(name, arguments.size());
  const Type type = result_type(function->typing, arguments, name);
  return {ir::Map{function}, type, where, std::move(arguments)};
}

ir::Expr Checker::binary(const syntax::Expr& expr) {
  const std::string& op = expr.name.text;
  // One side of a comparison tells which enum the other side's state belongs to.
  const syntax::Expr& written_left = expr.operands[0];
  const std::size_t first = written_left.kind == Syntax::name &&
                                    find_variable(written_left.name.text) == ir::none &&
                                    (op == "==" || op == "!=")
                                ? 1
                                : 0;
  std::vector<ir::Expr> sides(2);
  sides[first] = expression(expr.operands[first]);
  sides[1 - first] = expression(expr.operands[1 - first], &sides[first].type);
  ir::Expr& left = sides[0];
  ir::Expr& right = sides[1];

  if (op == "..") {
    for (const ir::Expr& side : sides) require_scalar(side, Kind::integer, "the end of a range");
    return {ir::Range{}, {Kind::integer, 1}, expr.where, std::move(sides)};
  }
  if (op == "@") {
    for (const ir::Expr& side : sides) {
      if (!side.type.is_number() || side.type.rank < 1 || side.type.rank > 2)
        throw mismatch(side, "each side of '@'", "a vector or a matrix");
    }
    return {ir::MatrixProduct{},
            {Kind::real, left.type.rank + right.type.rank - 2},
            expr.where,
            std::move(sides)};
  }
  if ((op == "&&" || op == "||") && left.type == boolean && right.type == boolean) {
    if (op == "&&")
      return make(ir::Conditional{}, boolean, expr.where, std::move(left), std::move(right),
                  constant(0, boolean, expr.where));
    return make(ir::Conditional{}, boolean, expr.where, std::move(left), constant(1, boolean, expr.where),
                std::move(right));
  }
  const bool whole_power = op == "^" && expr.operands[1].kind == Syntax::integer;
  ir::Expr result = map(op, std::move(sides), expr.where);
  if (whole_power) {
    result.type.kind = std::max(result.operands[0].type.kind, Kind::integer);
    if (expr.operands[1].number == 2) {
      result.node = ir::Map{stdlib::find_element_function("square", 1)};
      result.operands.pop_back();
    }
  }
  return result;
}

ir::Expr Checker::conditional(const syntax::Expr& expr, const Type* expected) {
  ir::Expr test = expression(expr.operands[0]);
  require_number(test, "a condition", Kind::boolean);
  // The side without a recursive call may be the only one that shows the function's type.
  std::vector<ir::Expr> sides;
  for (const std::size_t side : {1, 2}) {
    const std::size_t open_scopes = context_.scopes.size();
    try {
      sides.push_back(
          expression(expr.operands[side], sides.empty() || expected != nullptr ? expected : &sides[0].type));
    } catch (const ResultUnknown&) {
      context_.scopes.resize(open_scopes);
    }
  }
  if (sides.empty()) throw ResultUnknown();
  if (sides.size() == 1) return std::move(sides[0]);

  if (test.type.rank == 0 && (sides[0].type.rank == sides[1].type.rank || !sides[0].type.is_value())) {
    const Type type = common_type(sides[0].type, sides[1], "the two sides of '?'");
    return make(ir::Conditional{}, type, expr.where, std::move(test), std::move(sides[0]),
                std::move(sides[1]));
  }
  Type type = result_type(stdlib::Typing::same, sides, "?");
  type.rank = std::max(type.rank, test.type.rank);
  return make(ir::Map{stdlib::find_element_function("select", 3)}, type, expr.where, std::move(test),
              std::move(sides[0]), std::move(sides[1]));
}

ir::Expr Checker::index(const syntax::Expr& expr) {
  ir::Expr base = expression(expr.operands[0]);
  const std::size_t count = expr.operands.size() - 1;
  if (!base.type.is_value() || base.type.rank == 0) throw mismatch(base, "what is indexed", "an array");
  if (count > base.type.rank) {
    throw Fault(expr.where, fmt::format("{} takes at most {} {}, but this has {}", describe(base.type),
                                        base.type.rank, base.type.rank == 1 ? "index" : "indices", count));
  }
  const ir::VariableId variable = base.as<ir::Read>() != nullptr ? ir::root_variable(base) : ir::none;
  Type type = base.type.with_rank(base.type.rank - count);
  // m[i][j] is m[i, j].
  const bool continues = base.as<ir::Index>() != nullptr &&
                         std::all_of(base.operands.begin() + 1, base.operands.end(),
                                     [](const ir::Expr& earlier) { return earlier.type.rank == 0; });
  ir::Expr result = continues ? std::move(base) : make(ir::Index{}, type, expr.where, std::move(base));
  for (std::size_t axis = 0; axis < count; ++axis) {
    const bool named = variable != ir::none && axis < program_.variables[variable].axis_names.size();
    const Type names{Kind::state, 0, named ? program_.variables[variable].axis_names[axis] : ir::none};
    ir::Expr position = expression(expr.operands[axis + 1], &names);
    if (!position.type.is_value() || position.type.kind == Kind::real)
      throw mismatch(position, "an index", "an int, a bool or a state");
    type.rank += position.type.rank;
    result.operands.push_back(std::move(position));
  }
  result.type = type;
  result.where = expr.where;
  return result;
}

ir::Expr Checker::array(const syntax::Expr& expr, const Type* expected) {
  ir::Expr result = make(ir::Array{}, {}, expr.where);
  Type element = expected != nullptr && expected->is_value() ? expected->with_rank(0) : Type{};
  for (const syntax::Expr& written : expr.operands) {
    ir::Expr item = expression(written, &element);
    element = result.operands.empty() ? item.type : common_type(element, item, "the elements of an array");
    result.operands.push_back(std::move(item));
  }
  result.type = array_of(element, expr.where);
  return result;
}

Type Checker::element_of(const ir::Expr& over) const {
  if (!over.type.is_value() || over.type.rank == 0)
    throw mismatch(over, "what follows 'in'", "a range or an array");
  return over.type.with_rank(over.type.rank - 1);
}

ir::Expr Checker::comprehension(const syntax::Expr& expr, const Type* expected) {
  ir::Expr over = expression(expr.operands[1]);
  context_.scopes.emplace_back();
  const ir::VariableId variable = declare(expr.name, element_of(over), Role::fixed);
  const std::size_t outer_scopes = context_.scopes.size() - 1;
  ir::Expr element = constant(0, boolean, expr.where);
  try {
    element = expression(expr.operands[0], expected);
  } catch (const ResultUnknown&) {
    // An empty range may be what ends the recursion. The narrowest type stands in until the next check.
  }
  context_.scopes.resize(outer_scopes);
  const Type type = array_of(element.type, expr.where);
  return make(ir::Comprehension{variable}, type, expr.where, std::move(element), std::move(over));
}

}  // namespace hunch::check
