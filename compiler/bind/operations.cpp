#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/bind/builder.hpp"
#include "compiler/plan/arithmetic.hpp"

namespace hunch::bind {
namespace {

using Guard = plan::Map::Guard;

bool all_constant(std::span<const Value> values) {
  return std::all_of(values.begin(), values.end(), [](const Value& value) { return value.is_constant(); });
}

std::string shapes_of(std::span<const Value> values) {
  std::vector<std::string> shapes;
  for (const Value& value : values) {
    if (!value.shape().empty()) shapes.push_back(to_string(value.shape()));
  }
  return fmt::format("{}", fmt::join(shapes, " and "));
}

Value fold(const stdlib::ElementFunction& function, std::span<const Value> arguments, const Shape& shape) {
  constexpr std::size_t most = stdlib::ElementFunction::most_arguments;
  if (shape.empty()) {
    std::array<double, most> scalars{};
    for (std::size_t a = 0; a < arguments.size(); ++a) scalars[a] = arguments[a][0].raw();
    return Term(function.scalar(scalars.data()));
  }
  std::array<Value, most> spread;
  std::array<simd::Input, most> inputs{};
  for (std::size_t a = 0; a < arguments.size(); ++a) {
    spread[a] = arguments[a].size() == 1 ? arguments[a] : arguments[a].broadcast(shape);
    inputs[a] = {spread[a].data(), arguments[a].size() != 1};
  }
  std::vector<double> result(size_of(shape));
  function.vector(inputs.data(), result.data(), result.size());
  return {shape, std::move(result)};
}

void require_ints(const Value& value, std::string_view operation, Span where) {
  for (const double x : value.terms()) {
    if (!plan::ints.contains(x)) throw ValueFault(where, plan::int_complaint(operation, x));
  }
}

}  // namespace

Value Builder::map(const stdlib::ElementFunction& function, std::span<const Value> arguments, Guard guard) {
  Shape shape;
  Facts known;
  for (const Value& argument : arguments) {
    if (!plan::broadcast_into(shape, argument.shape())) {
      throw Fault(where, fmt::format("the shapes {} do not fit together", shapes_of(arguments)),
                  "from the last axis back, extents must be equal or 1");
    }
    known |= facts(argument);
  }
  require_room(shape);
  if (guard == Guard::no_nan_argument && !known.may_be_nan) guard = Guard::none;
  if (all_constant(arguments)) {
    if (guard == Guard::no_nan_argument) throw ValueFault(where, std::string(plan::nan_comparison));
    Value result = fold(function, arguments, shape);
    if (guard == Guard::int_result) require_ints(result, function.name, where);
    return result;
  }
  std::vector<Operand> operands;
  operands.reserve(arguments.size());
  for (const Value& argument : arguments) operands.push_back(operand(argument, shape));
  const bool safe_division =
      function.name == "/" && arguments[1].size() == 1 && std::isnormal(arguments[1][0].raw());
  known.may_be_nan = guard == Guard::none && (known.may_be_nan || (function.partial && !safe_division));
  return emit(plan::Map{&function, guard}, size_of(shape), std::move(operands), shape, known);
}

Value Builder::map(std::string_view function, std::initializer_list<Value> arguments) {
  return map(*stdlib::find_element_function(function, arguments.size()),
             {arguments.begin(), arguments.size()});
}

Value Builder::reduce(const stdlib::Reduction& reduction, const Value& array, bool int_result) {
  if (array.size() == 0 && std::isnan(reduction.identity))
    throw ValueFault(where, fmt::format("an empty array has no '{}'", reduction.name));
  if (array.size() == 1) return array[0];
  if (!array.is_constant())
    return emit(plan::Reduce{&reduction, int_result}, 1, {operand(array)}, {}, facts(array));
  Value result = Term(reduction.apply(array.data(), array.size()));
  if (int_result) require_ints(result, reduction.name, where);
  return result;
}

Value Builder::apply(const stdlib::ArrayFunction& function, std::span<const Value> arguments) {
  std::vector<stdlib::ArrayView> views;
  std::size_t total = 0;
  for (const Value& argument : arguments) {
    views.push_back({&argument.shape(), argument.data()});
    total += argument.size();
  }
  const std::optional<Shape> shape = function.shape(views);
  if (!shape)
    throw Fault(where,
                fmt::format("'{}' does not work on the shape {}", function.name, shapes_of(arguments)));
  require_room(*shape);
  if (function.rearranges || all_constant(arguments)) {
    std::vector<double> result(size_of(*shape));
    std::vector<double> scratch(function.rearranges ? 0 : stdlib::scratch_factor * total);
    const std::string_view fault = function.run({views, result, scratch});
    if (!fault.empty()) throw ValueFault(where, std::string(fault));
    return {*shape, std::move(result)};
  }
  plan::Apply op{&function, {}};
  std::vector<Operand> operands;
  Facts known;
  for (const Value& argument : arguments) {
    op.shapes.push_back(argument.shape());
    operands.push_back(operand(argument));
    known |= facts(argument);
  }
  return emit(std::move(op), 1, std::move(operands), *shape, known);
}

Value Builder::multiply(const Value& left, const Value& right) {
  if (left.shape().back() != right.shape().front()) {
    throw Fault(where,
                fmt::format("the shapes {} and {} do not fit for '@'", to_string(left.shape()),
                            to_string(right.shape())),
                "the last extent of the left must be the first of the right");
  }
  Shape shape = plan::but_last_axes(left.shape(), 1);
  const std::size_t rows = size_of(shape);
  shape.insert(shape.end(), right.shape().begin() + 1, right.shape().end());
  require_room(shape);
  if (left.size() == 0 || right.size() == 0) return Value::filled(shape, 0);
  const std::size_t inner = right.shape().front();
  const plan::MatrixProduct sizes{static_cast<std::uint32_t>(rows), static_cast<std::uint32_t>(inner),
                                  static_cast<std::uint32_t>(right.size() / inner)};
  if (left.is_constant() && right.is_constant()) {
    std::vector<double> result(size_of(shape));
    plan::multiply(sizes, left.data(), right.data(), result.data());
    return {shape, std::move(result)};
  }
  return emit(sizes, 1, {operand(left), operand(right)}, shape, facts(left) |= facts(right));
}

void Builder::require(const Value& value, Domain domain, const std::string& subject) {
  if (!value.is_constant())
    return effect(plan::Require{domain, subject}, value.size(), {operand(value, value.shape())});
  for (const double x : value.terms()) {
    if (!domain.values.contains(x)) throw ValueFault(where, domain.complaint(subject, x));
  }
}

}  // namespace hunch::bind
