// One case for each node of an expression.
#include "compiler/bind/expressions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/bind/calls.hpp"
#include "compiler/bind/defined.hpp"
#include "compiler/bind/operations.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/overloaded.hpp"

namespace hunch::bind {
namespace {

Value no_value() { broken_invariant("a distribution stands where a value is needed"); }

/// An enum stays open only if its data is absent.
const ir::Enumeration& closed(const ir::Program& program, std::size_t enumeration) {
  if (program.enumerations[enumeration].open) throw Absent();
  return program.enumerations[enumeration];
}

}  // namespace

Value Expressions::evaluate(const ir::Expr& expr) {
  if (const auto* literal = expr.as<ir::Literal>()) return Term(literal->value);
  const At at(builder_, expr.where);
  Stoppable::count();
  return std::visit(
      Overloaded{
          [&](const ir::Table& table) { return Value(table.shape, table.values); },
          [&](const ir::Read&) { return read(expr); },
          [&](const ir::OpenState& state) { return Value(open_state(state)); },
          [&](const ir::StateCount& of) {
            return Value(static_cast<double>(closed(environment_.program(), of.enumeration).states.size()));
          },
          [&](const ir::Index&) { return part_of(expr.operands[0], subscripts(expr)); },
          [&](const ir::Array&) { return ops::stack(builder_, evaluate_all(expr.operands), expr.type.rank); },
          [&](const ir::Comprehension&) {
            return loops_.collect(expr, evaluate(expr.operands[1]), true,
                                  [&] { return evaluate(expr.operands[0]); });
          },
          [&](const ir::Range&) {
            const std::vector<Value> ends = evaluate_all(expr.operands);
            return ops::range(builder_, ends[0][0], ends[1][0]);
          },
          [&](const ir::Conditional&) { return conditional(expr); },
          [&](const ir::Map& function) { return map(*function.function, expr); },
          [&](const ir::Reduce& function) { return reduce(*function.reduction, expr); },
          [&](const ir::Apply& function) { return apply(*function.function, expr); },
          [&](const ir::MatrixProduct&) {
            const std::vector<Value> sides = evaluate_all(expr.operands);
            return ops::multiply(builder_, sides[0], sides[1]);
          },
          [&](const ir::Call& function) { return call(function.function, expr).value; },
          [&](const ir::Foreign& host) {
            return ops::call(builder_, host.function, evaluate_all(expr.operands));
          },
          [&](const ir::Ode& ode) {
            return defined_.equations.solve(ode.function, expr, *this, builder_, environment_);
          },
          [&](const ir::Require& rule) {
            Value value = evaluate(expr.operands[0]);
            ops::require(builder_, value, rule.domain, rule.subject);
            return value;
          },
          [&](ir::Measure what) {
            const Law of = law(expr.operands[0]);
            return measure(builder_, of, what, evaluate(expr.operands[1]));
          },
          [](const ir::Literal& literal) { return Value(literal.value); },
          [](const ir::Law&) { return no_value(); },
          [](const ir::DefinedLaw&) { return no_value(); },
          [](ir::Combine) { return no_value(); }},
      expr.node);
}

Cell Expressions::evaluate_any(const ir::Expr& expr) {
  if (expr.type.is_value() || expr.type.form == ir::Type::Form::nothing)
    return {.value = evaluate(expr), .set = true};
  return {.laws = laws(expr), .set = true};
}

std::vector<Value> Expressions::evaluate_all(std::span<const ir::Expr> exprs) {
  std::vector<Value> values;
  values.reserve(exprs.size());
  for (const ir::Expr& expr : exprs) values.push_back(evaluate(expr));
  return values;
}

Value Expressions::read(const ir::Expr& name) {
  const Cell& content = environment_.cell(name.as<ir::Read>()->variable);
  return content.set && !content.partial && !content.indexed ? content.value : place(name).read();
}

Term Expressions::open_state(const ir::OpenState& state) const {
  const ir::Enumeration& enumeration = closed(environment_.program(), state.enumeration);
  const auto found = std::find(enumeration.states.begin(), enumeration.states.end(), state.name);
  if (found == enumeration.states.end())
    throw Fault(builder_.where(),
                fmt::format("'{}' does not occur in the data of {}", state.name, enumeration.name),
                suggest(state.name, enumeration.states, "its states are"));
  return static_cast<double>(found - enumeration.states.begin() + 1);
}

Value Expressions::map(const stdlib::ElementFunction& function, const ir::Expr& expr) {
  const ops::Guard guard = ops::guard_for(function, expr.type);
  if (std::ranges::any_of(expr.operands, [](const ir::Expr& operand) { return operand.type.rank > 0; }))
    return ops::map(builder_, function, evaluate_all(expr.operands), guard);
  std::array<double, stdlib::ElementFunction::most_arguments> terms{};
  for (std::size_t a = 0; a < expr.operands.size(); ++a) {
    const Value scalar = evaluate(expr.operands[a]);
    HUNCH_ASSERT(scalar.shape().empty());
    terms.at(a) = scalar[0].raw();
  }
  return ops::map(builder_, function, std::span(terms).first(expr.operands.size()), guard);
}

/// A reduction over a range with random ends becomes a loop, since no array can have a random size.
Value Expressions::reduce(const stdlib::Reduction& reduction, const ir::Expr& expr) {
  const ir::Expr& array = expr.operands[0];
  const ops::Guard guard = ops::guard_for(*reduction.combine, expr.type);
  const bool int_result = guard == ops::Guard::int_result;
  const auto* each = array.as<ir::Comprehension>();
  const bool is_slice = array.as<ir::Index>() != nullptr && array.operands.size() == 2;
  const ir::Expr& over = each != nullptr || is_slice ? array.operands[1] : array;
  if (over.as<ir::Range>() == nullptr) return ops::reduce(builder_, reduction, evaluate(array), int_result);
  const auto at = [&](const Value& indices) {
    return is_slice ? part_of(array.operands[0], {{indices, 1, over.where}}) : indices;
  };

  const std::vector<Value> ends = evaluate_all(over.operands);
  if (builder_.is_known(ends[0]) && builder_.is_known(ends[1])) {
    // The ends are not evaluated again: they may call functions that draw or observe.
    const Value indices = ops::range(builder_, ends[0][0], ends[1][0]);
    const auto element = [&] { return evaluate(array.operands[0]); };
    return ops::reduce(builder_, reduction,
                       each != nullptr ? loops_.collect(array, indices, false, element) : at(indices),
                       int_result);
  }
  if (std::isnan(reduction.identity)) {
    ops::require(builder_, ops::map(builder_, "-", {ends[1], ends[0]}), {{0, infinity}, "at least 0"},
                 fmt::format("the length of the range under '{}', less 1,", reduction.name));
  }
  Cell total;
  environment_.declare(
      total, Term(std::isnan(reduction.identity)
                      ? (reduction.combine->operation == stdlib::Operation::minimum ? infinity : -infinity)
                      : reduction.identity));
  control_.count_through(ends[0][0], ends[1][0], [&](Term i) {
    if (each != nullptr) environment_.declare(each->variable, i);
    const Value row = each != nullptr ? evaluate(array.operands[0]) : at(i);
    const std::vector<Value> pair{total.value, ops::reduce(builder_, reduction, row, int_result)};
    environment_.write(total, 0, ops::map(builder_, *reduction.combine, pair, guard)[0]);
  });
  return total.value;
}

Value Expressions::apply(const stdlib::ArrayFunction& function, const ir::Expr& expr) {
  std::vector<Value> arguments;
  for (const ir::Expr& operand : expr.operands) {
    const bool only_measured =
        function.rearranges && function.result_rank == 0 && operand.as<ir::Read>() != nullptr;
    if (function.ranks[arguments.size()] == stdlib::ArrayFunction::extent)
      arguments.emplace_back(static_cast<double>(size_from(operand)));
    else
      arguments.push_back(only_measured ? place(operand).peek() : evaluate(operand));
  }
  return ops::apply(builder_, function, arguments);
}

Value Expressions::conditional(const ir::Expr& expr) {
  const Term condition = evaluate(expr.operands[0])[0];
  if (condition.is_constant()) return evaluate(expr.operands[condition.is(0) ? 2 : 1]);
  Cell result;
  environment_.declare(result, {}).set = false;
  const auto side = [&](std::size_t operand) {
    return [&, operand] { environment_.offer(result, evaluate(expr.operands[operand]), "this expression"); };
  };
  control_.branch(condition, side(1), side(2));
  return result.value;
}

Cell Expressions::call(ir::FunctionId function, const ir::Expr& expr) {
  control_.count_step();
  std::vector<Cell> arguments;
  for (const ir::Expr& operand : expr.operands) arguments.push_back(evaluate_any(operand));
  return calls_.call(function, std::move(arguments));
}

std::vector<Subscript> Expressions::subscripts(const ir::Expr& expr) {
  std::vector<Subscript> all;
  for (std::size_t i = 1; i < expr.operands.size(); ++i) {
    const ir::Expr& index = expr.operands[i];
    const At at(builder_, index.where);
    // In `y[y > 0]` it shows even if y has two elements.
    const auto is_array = [&](const ir::Expr& side) {
      return side.as<ir::Read>() != nullptr && ir::root_variable(side) == ir::root_variable(expr);
    };
    if (index.type.kind == Kind::boolean && index.type.rank > 0 &&
        std::ranges::any_of(index.operands, is_array))
      builder_.doubts().add(mask_doubt(builder_.where()));
    all.push_back({evaluate(index), index.type.kind == Kind::boolean ? 0U : 1U, builder_.where()});
  }
  return all;
}

Place Expressions::place(const ir::Expr& target) {
  const ir::VariableId root = ir::root_variable(target);
  HUNCH_ASSERT(root != ir::none);
  return {builder_, environment_, root, subscripts(target)};
}

Value Expressions::part_of(const ir::Expr& array, std::vector<Subscript> subscripts) {
  const auto* name = array.as<ir::Read>();
  return name != nullptr &&
                 (environment_.cell(name->variable).partial || environment_.cell(name->variable).indexed)
             ? Place(builder_, environment_, name->variable, std::move(subscripts)).read()
             : take(builder_, evaluate(array), subscripts);
}

Law Expressions::law(const ir::Expr& expr) {
  Laws one = laws(expr);
  HUNCH_ASSERT(one.size() == 1);
  return std::move(one.front());
}

Laws Expressions::laws(const ir::Expr& expr) {
  const At at(builder_, expr.where);
  if (const auto* plain = expr.as<ir::Law>()) return {Law{plain->distribution, evaluate_all(expr.operands)}};
  if (const auto* own = expr.as<ir::DefinedLaw>())
    return {defined_.law(own->distribution, evaluate_all(expr.operands), builder_, environment_)};
  if (const auto* how = expr.as<ir::Combine>()) return {combine(*how, expr)};
  if (const auto* function = expr.as<ir::Call>()) return call(function->function, expr).laws;
  if (const auto* name = expr.as<ir::Read>()) {
    if (!environment_.cell(name->variable).set) throw Absent();
    return environment_.cell(name->variable).laws;
  }
  Laws list;
  if (const auto* each = expr.as<ir::Comprehension>()) {
    control_.for_each_value(each->variable, evaluate(expr.operands[1]),
                            [&] { list.push_back(law(expr.operands[0])); });
    return list;
  }
  if (expr.as<ir::Array>() != nullptr) {
    for (const ir::Expr& item : expr.operands) list.push_back(law(item));
    return list;
  }
  // c ? a : b is the mixture that gives all weight to one side.
  HUNCH_ASSERT(expr.as<ir::Conditional>() != nullptr);
  const Term condition = builder_.uniform(evaluate(expr.operands[0])[0]);
  if (condition.is_constant()) return laws(expr.operands[condition.is(0) ? 2 : 1]);
  if (expr.type.form != ir::Type::Form::law)
    throw Fault(builder_.where(), "a list of distributions cannot depend on chance");
  const Value weights({2}, {condition.raw(), ops::map(builder_, "!", {condition})[0].raw()});
  return {combinators_.mixture(weights, {law(expr.operands[1]), law(expr.operands[2])})};
}

Law Expressions::combine(ir::Combine how, const ir::Expr& expr) {
  if (how == ir::Combine::markov_chain) return markov_chain(builder_, evaluate_all(expr.operands));
  if (how == ir::Combine::mixture) {
    Value weights = evaluate(expr.operands[0]);
    return combinators_.mixture(std::move(weights), laws(expr.operands[1]));
  }
  if (how == ir::Combine::icar) return combinators_.icar(evaluate_all(expr.operands));
  Law inner = law(expr.operands[0]);
  if (how == ir::Combine::zero_inflated || how == ir::Combine::hurdle)
    return combinators_.extra_zeros(how, std::move(inner), law(expr.operands[1]));
  return combinators_.wrapped(how, std::move(inner), evaluate_all(std::span(expr.operands).subspan(1)));
}

std::size_t Expressions::size_from(const ir::Expr& expr) {
  const At at(builder_, expr.where);
  const Term size = builder_.uniform(evaluate(expr)[0]);
  if (!size.is_constant())
    throw Fault(builder_.where(), "the size of an array cannot be random",
                "a 'for' loop can have a random number of passes");
  if (size.raw() < 0)
    throw ValueFault(builder_.where(), fmt::format("a size must be at least 0, but is {}", size.raw()));
  return static_cast<std::size_t>(size.raw());
}

Shape Expressions::shape_from(const ir::Extents& extents) {
  Shape shape;
  for (const ir::Extent& extent : extents) shape.push_back(size_from(extent.size));
  builder_.require_room(shape);
  return shape;
}

void Expressions::match_extents(const ir::Extents& extents, const Shape& shape, const std::string& subject) {
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    const ir::Expr& size = extents[axis].size;
    if (extents[axis].takes_length) {
      environment_.declare(ir::root_variable(size), Term(static_cast<double>(shape[axis])));
    } else if (const std::size_t wanted = size_from(size); wanted != shape[axis]) {
      const At at(builder_, size.where);
      const std::string written = size.as<ir::Literal>() != nullptr
                                      ? ""
                                      : fmt::format("{} = ", environment_.program().sources.text(size.where));
      throw Fault(builder_.where(), fmt::format("{} has shape {}, but is declared with {}{} here", subject,
                                                to_string(shape), written, wanted));
    }
  }
}

}  // namespace hunch::bind
