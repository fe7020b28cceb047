#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "compiler/bind/binder.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/overloaded.hpp"

namespace hunch::bind {

using Guard = plan::Map::Guard;

Guard guard_for(const stdlib::ElementFunction& function, const ir::Type& result) {
  if (function.typing == stdlib::Typing::comparison) return Guard::no_nan_argument;
  const bool bounded = function.typing == stdlib::Typing::same ||
                       (function.arity == 1 && (function.name == "-" || function.name == "abs"));
  return result.kind == Kind::integer && !bounded ? Guard::int_result : Guard::none;
}

Value Binder::evaluate(const ir::Expr& expr) {
  if (const auto* literal = expr.as<ir::Literal>()) return Term(literal->value);
  const At at(*this, expr.where);
  return std::visit(
      Overloaded{
          [&](const ir::Table& table) { return Value(table.shape, table.values); },
          [&](const ir::Read& name) {
            return cell(name.variable).set && !cell(name.variable).partial ? cell(name.variable).value
                                                                           : read(place(expr));
          },
          [&](const ir::OpenState& state) { return Value(open_state(state)); },
          [&](const ir::StateCount& of) {
            if (program_.enumerations[of.enumeration].open) throw Absent();
            return Value(static_cast<double>(program_.enumerations[of.enumeration].states.size()));
          },
          [&](const ir::Index&) { return part_of(expr.operands[0], subscripts(expr)); },
          [&](const ir::Array&) { return stack(evaluate_all(expr.operands), expr.type.rank); },
          [&](const ir::Comprehension& each) {
            std::vector<Value> rows;
            for_each_value(each.variable, evaluate(expr.operands[1]),
                           [&] { rows.push_back(evaluate(expr.operands[0])); });
            return stack(rows, expr.type.rank);
          },
          [&](const ir::Range&) {
            const std::vector<Value> ends = evaluate_all(expr.operands);
            return range(ends[0][0], ends[1][0]);
          },
          [&](const ir::Conditional&) { return conditional(expr); },
          [&](const ir::Map& function) { return map(function, expr); },
          [&](const ir::Reduce& function) { return reduce(*function.reduction, expr); },
          [&](const ir::Apply& function) { return apply(*function.function, expr); },
          [&](const ir::MatrixProduct&) {
            const std::vector<Value> sides = evaluate_all(expr.operands);
            return builder_.multiply(sides[0], sides[1]);
          },
          [&](const ir::Call& function) { return call(function.function, expr).value; },
          [&](const ir::Foreign& host) { return builder_.call(host.function, evaluate_all(expr.operands)); },
          [&](const ir::Require& rule) {
            Value value = evaluate(expr.operands[0]);
            builder_.require(value, rule.domain, rule.subject);
            return value;
          },
          [&](ir::Measure what) {
            const Law of = law(expr.operands[0]);
            return measure(of, what, evaluate(expr.operands[1]));
          },
          [](const auto& /*literal or law*/) { return Value(); }},
      expr.node);
}

Cell Binder::evaluate_any(const ir::Expr& expr) {
  if (expr.type.is_value() || expr.type.form == ir::Type::Form::nothing)
    return {.value = evaluate(expr), .set = true};
  return {.laws = laws(expr), .set = true};
}

std::vector<Value> Binder::evaluate_all(std::span<const ir::Expr> exprs) {
  std::vector<Value> values;
  values.reserve(exprs.size());
  for (const ir::Expr& expr : exprs) values.push_back(evaluate(expr));
  return values;
}

Value Binder::map(const ir::Map& map, const ir::Expr& expr) {
  return builder_.map(*map.function, evaluate_all(expr.operands), guard_for(*map.function, expr.type));
}

/// A reduction over a range with random ends becomes a loop, since no array can have a random size.
Value Binder::reduce(const stdlib::Reduction& reduction, const ir::Expr& expr) {
  const ir::Expr& array = expr.operands[0];
  const Guard guard = guard_for(*reduction.combine, expr.type);
  const bool int_result = guard == Guard::int_result;
  const auto* each = array.as<ir::Comprehension>();
  const bool is_slice = array.as<ir::Index>() != nullptr && array.operands.size() == 2;
  const ir::Expr& over = each != nullptr || is_slice ? array.operands[1] : array;
  if (over.as<ir::Range>() == nullptr) return builder_.reduce(reduction, evaluate(array), int_result);
  const auto at = [&](const Value& indices) {
    return is_slice ? part_of(array.operands[0], {{indices, 1, over.where}}) : indices;
  };

  const std::vector<Value> ends = evaluate_all(over.operands);
  if (ends[0].is_constant() && ends[1].is_constant()) {
    // The ends are not evaluated again: they may call functions that draw or observe.
    const Value indices = range(ends[0][0], ends[1][0]);
    std::vector<Value> rows;
    for (std::size_t i = 0; each != nullptr && i < indices.size(); ++i) {
      count_pass();
      declare(cell(each->variable), indices[i]);
      rows.push_back(evaluate(array.operands[0]));
    }
    return builder_.reduce(reduction, each != nullptr ? stack(rows, 1) : at(indices), int_result);
  }
  if (std::isnan(reduction.identity)) {
    builder_.require(builder_.map("-", {ends[1], ends[0]}), {{0, infinity}, "at least 0"},
                     fmt::format("the length of the range under '{}', less 1,", reduction.name));
  }
  Cell total;
  declare(total, Term(std::isnan(reduction.identity) ? (reduction.name == "min" ? infinity : -infinity)
                                                     : reduction.identity));
  count_through(ends[0][0], ends[1][0], [&](Term i) {
    if (each != nullptr) declare(cell(each->variable), i);
    const Value row = each != nullptr ? evaluate(array.operands[0]) : at(i);
    const std::vector<Value> pair{total.value, builder_.reduce(reduction, row, int_result)};
    write(total, 0, builder_.map(*reduction.combine, pair, guard)[0]);
  });
  return total.value;
}

Value Binder::apply(const stdlib::ArrayFunction& function, const ir::Expr& expr) {
  std::vector<Value> arguments;
  for (const ir::Expr& operand : expr.operands) {
    const bool only_measured =
        function.rearranges && function.result_rank == 0 && operand.as<ir::Read>() != nullptr;
    if (function.ranks[arguments.size()] == stdlib::ArrayFunction::extent)
      arguments.emplace_back(static_cast<double>(size_from(operand)));
    else
      arguments.push_back(only_measured ? peek(place(operand)) : evaluate(operand));
  }
  return builder_.apply(function, arguments);
}

Value Binder::conditional(const ir::Expr& expr) {
  const Term condition = evaluate(expr.operands[0])[0];
  if (condition.is_constant()) return evaluate(expr.operands[condition.is(0) ? 2 : 1]);
  Cell result;
  declare(result, {}).set = false;
  const auto side = [&](std::size_t operand) {
    return [&, operand] { offer(result, evaluate(expr.operands[operand]), "this expression"); };
  };
  branch(condition, side(1), side(2));
  return result.value;
}

Term Binder::open_state(const ir::OpenState& state) const {
  const ir::Enumeration& enumeration = program_.enumerations[state.enumeration];
  if (enumeration.open) throw Absent();
  const auto found = std::find(enumeration.states.begin(), enumeration.states.end(), state.name);
  if (found == enumeration.states.end())
    throw Fault(builder_.where,
                fmt::format("'{}' does not occur in the data of {}", state.name, enumeration.name),
                suggest(state.name, enumeration.states, "its states are"));
  return static_cast<double>(found - enumeration.states.begin() + 1);
}

Value Binder::range(Term first, Term last) const {
  if (!first.is_constant() || !last.is_constant()) {
    throw Fault(builder_.where, "a range with a random end would make an array of random size",
                "it may stand in a 'for' loop, or directly inside sum, all and their kin");
  }
  const Shape shape{static_cast<std::size_t>(std::max(last.raw() - first.raw() + 1, 0.0))};
  builder_.require_room(shape);
  std::vector<double> terms(shape[0]);
  std::iota(terms.begin(), terms.end(), first.raw());
  return {shape, std::move(terms)};
}

Value Binder::stack(const std::vector<Value>& rows, std::size_t rank) const {
  if (rows.empty()) return Value::filled(Shape(rank, 0), 0);
  Shape shape = rows.front().shape();
  shape.insert(shape.begin(), rows.size());
  builder_.require_room(shape);
  std::vector<double> terms;
  terms.reserve(size_of(shape));
  for (const Value& row : rows) {
    if (row.shape() != rows.front().shape()) {
      throw Fault(
          builder_.where,
          fmt::format("the rows of an array must have one shape, but row 1 has {} and row {} has {}",
                      to_string(rows.front().shape()), &row - rows.data() + 1, to_string(row.shape())));
    }
    terms.insert(terms.end(), row.terms().begin(), row.terms().end());
  }
  return {shape, std::move(terms)};
}

void Binder::for_each_value(ir::VariableId variable, const Value& array, const Action& body) {
  const Shape row = plan::but_first_axes(array.shape(), 1);
  for (std::size_t i = 0; i < array.shape()[0]; ++i) {
    count_pass();
    run_pass(variable, array.part(i * size_of(row), row), body);
  }
}

}  // namespace hunch::bind
