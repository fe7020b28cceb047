// Constant folding, and the instructions for what cannot be folded.
#include "compiler/bind/operations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "compiler/bind/long_folds.hpp"
#include "compiler/bind/nest.hpp"
#include "compiler/plan/arithmetic.hpp"

namespace hunch::bind::ops {
namespace {

bool all_constant(std::span<const Value> values) {
  return std::all_of(values.begin(), values.end(), [](const Value& value) { return value.is_constant(); });
}

bool differ_by_data(const Builder& builder, std::span<const Value> values) {
  return std::ranges::any_of(values, [&](const Value& value) { return builder.varies(value); }) &&
         std::ranges::all_of(values, [&](const Value& value) { return builder.is_known(value); });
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
  }
  std::vector<double> result(size_of(shape));
  constexpr std::size_t cost = 64;
  in_parts(result.size(), cost, [&](std::size_t first, std::size_t count) {
    for (std::size_t a = 0; a < arguments.size(); ++a) {
      const bool varies = arguments[a].size() != 1;
      inputs[a] = {spread[a].data() + (varies ? first : 0), varies};
    }
    function.vector(inputs.data(), result.data() + first, count);
  });
  return {shape, std::move(result)};
}

/// Of known values that vary. As in an unrolled loop, scalars get the scalar function, which may round
/// otherwise.
Value fold_iterations(Builder& builder, const stdlib::ElementFunction& function,
                      std::span<const Value> arguments, const Shape& shape, Guard guard) {
  Nest& nest = *builder.nest();
  std::vector<Value> spread;
  for (const Value& argument : arguments)
    spread.push_back(argument.size() == 1 && argument.is_constant() ? argument[0]
                                                                    : nest.spread(argument.broadcast(shape)));
  if (!shape.empty()) return nest.collapse(map(builder, function, spread, guard));
  std::vector<double> results(nest.size());
  std::array<double, stdlib::ElementFunction::most_arguments> terms{};
  for (std::size_t t = 0; t < results.size(); ++t) {
    Stoppable::count();
    for (std::size_t a = 0; a < spread.size(); ++a) terms[a] = spread[a].data()[spread[a].size() > 1 ? t : 0];
    results[t] = map(builder, function, std::span<const double>(terms).first(spread.size()), guard).raw();
  }
  return nest.tabulate(std::move(results));
}

void require_ints(const Value& value, std::string_view operation, Span where) {
  for (const double x : value.terms()) {
    if (!plan::ints.contains(x)) throw ValueFault(where, plan::int_complaint(operation, x));
  }
}

}  // namespace

std::optional<Value> for_each_known(const Builder& builder, std::span<const Value> arguments,
                                    const std::function<Value(std::span<const Value>)>& f) {
  if (!differ_by_data(builder, arguments)) return std::nullopt;
  Nest& nest = *builder.nest();
  std::vector<Value> own(arguments.begin(), arguments.end());
  std::map<std::size_t, Value> spread;
  for (std::size_t a = 0; a < own.size(); ++a) {
    if (nest.varies(own[a])) spread[a] = nest.spread(own[a]);
  }
  Shape shape;
  std::vector<double> terms;
  for (std::size_t t = 0; t < nest.size(); ++t) {
    builder.budget().poll();
    for (const auto& [a, rows] : spread) own[a] = rows.part(t * own[a].size(), own[a].shape());
    const Value result = f(own);
    if (t == 0) nest.require_room(size_of(shape = result.shape()));
    terms.insert(terms.end(), result.terms().begin(), result.terms().end());
  }
  shape.insert(shape.begin(), nest.size());
  return nest.collapse({shape, std::move(terms)});
}

Guard guard_for(const stdlib::ElementFunction& function, const ir::Type& result) {
  if (function.typing == stdlib::Typing::comparison) return Guard::no_nan_argument;
  const bool bounded = function.typing == stdlib::Typing::same ||
                       function.operation == stdlib::Operation::negate ||
                       function.operation == stdlib::Operation::abs;
  return result.kind == Kind::integer && !bounded ? Guard::int_result : Guard::none;
}

Value map(Builder& builder, const stdlib::ElementFunction& function, std::span<const Value> arguments,
          Guard guard) {
  HUNCH_ASSERT(arguments.size() == function.arity);
  Shape shape;
  Facts known;
  for (const Value& argument : arguments) {
    if (!plan::broadcast_into(shape, argument.shape())) {
      throw Fault(builder.where(), fmt::format("the shapes {} do not fit together", shapes_of(arguments)),
                  "from the last axis back, extents must be equal or 1");
    }
    known |= builder.facts(argument);
  }
  builder.require_room(shape);
  if (guard == Guard::no_nan_argument && !known.may_be_nan) guard = Guard::none;
  if (all_constant(arguments)) {
    if (guard == Guard::no_nan_argument) throw ValueFault(builder.where(), std::string(plan::nan_comparison));
    Value result = fold(function, arguments, shape);
    if (guard == Guard::int_result) require_ints(result, function.name, builder.where());
    return result;
  }
  if (differ_by_data(builder, arguments)) return fold_iterations(builder, function, arguments, shape, guard);
  std::vector<Operand> operands;
  operands.reserve(arguments.size());
  for (const Value& argument : arguments) operands.push_back(builder.operand(argument, shape));
  const bool safe_division = function.operation == stdlib::Operation::divide && arguments[1].size() == 1 &&
                             std::isnormal(arguments[1][0].raw());
  known.may_be_nan = guard == Guard::none && (known.may_be_nan || (function.partial && !safe_division));
  return builder.emit(plan::Map{&function, guard}, size_of(shape), std::move(operands), shape, known);
}

Term map(Builder& builder, const stdlib::ElementFunction& function, std::span<const double> terms,
         Guard guard) {
  // A NaN is a register, a hole, or a constant that a guard may refuse.
  if (std::ranges::none_of(terms, [](double term) { return std::isnan(term); })) {
    const double result = function.scalar(terms.data());
    if (guard != Guard::int_result || plan::ints.contains(result)) return result;
  }
  std::array<Value, stdlib::ElementFunction::most_arguments> arguments;
  std::ranges::transform(terms, arguments.begin(), [](Term term) { return Value(term); });
  return map(builder, function, std::span<const Value>(arguments).first(terms.size()), guard)[0];
}

Value map(Builder& builder, std::string_view function, std::initializer_list<Value> arguments) {
  const stdlib::ElementFunction* found = stdlib::find_element_function(function, arguments.size());
  HUNCH_ASSERT(found != nullptr);
  return map(builder, *found, {arguments.begin(), arguments.size()});
}

Value reduce(Builder& builder, const stdlib::Reduction& reduction, const Value& array, bool int_result) {
  if (array.size() == 0 && std::isnan(reduction.identity))
    throw ValueFault(builder.where(), fmt::format("an empty array has no '{}'", reduction.name));
  if (array.size() == 1) return array[0];
  Stoppable::count(array.size());
  if (const auto known = for_each_known(
          builder, {&array, 1}, [&](auto own) { return reduce(builder, reduction, own[0], int_result); }))
    return *known;
  if (!array.is_constant())
    return builder.emit(plan::Reduce{&reduction, int_result}, 1, {builder.operand(array)}, {},
                        builder.facts(array));
  Value result = Term(reduction.apply(array.data(), array.size()));
  if (int_result) require_ints(result, reduction.name, builder.where());
  return result;
}

Value apply(Builder& builder, const stdlib::ArrayFunction& function, std::span<const Value> arguments) {
  std::vector<stdlib::ArrayView> views;
  for (const Value& argument : arguments) {
    views.push_back({&argument.shape(), argument.data()});
    Stoppable::count(argument.size());
  }
  const std::optional<Shape> shape = function.shape(views);
  if (!shape)
    throw Fault(builder.where(),
                fmt::format("'{}' does not work on the shape {}", function.name, shapes_of(arguments)));
  builder.require_room(*shape);
  if (function.rearranges || all_constant(arguments)) {
    auto [result, fault] = fold_array(function, arguments, size_of(*shape), builder.budget().may_abandon);
    if (!fault.empty())
      throw ValueFault(builder.where(), std::string(fault), std::string(function.remedy(fault)));
    return {*shape, std::move(result)};
  }
  if (const auto known =
          for_each_known(builder, arguments, [&](auto own) { return apply(builder, function, own); }))
    return *known;
  plan::Apply op{&function, {}};
  std::vector<Operand> operands;
  Facts known;
  for (const Value& argument : arguments) {
    op.shapes.push_back(argument.shape());
    operands.push_back(builder.operand(argument));
    known |= builder.facts(argument);
  }
  return builder.emit(std::move(op), 1, std::move(operands), *shape, known);
}

Value multiply(Builder& builder, const Value& left, const Value& right) {
  if (left.shape().back() != right.shape().front()) {
    throw Fault(builder.where(),
                fmt::format("the shapes {} and {} do not fit for '@'", to_string(left.shape()),
                            to_string(right.shape())),
                "the last extent of the left must be the first of the right");
  }
  Shape shape = plan::but_last_axes(left.shape(), 1);
  const std::size_t rows = size_of(shape);
  shape.insert(shape.end(), right.shape().begin() + 1, right.shape().end());
  builder.require_room(shape);
  if (left.size() == 0 || right.size() == 0) return Value::filled(shape, 0);
  const std::size_t inner = right.shape().front();
  const plan::MatrixProduct sizes{static_cast<std::uint32_t>(rows), static_cast<std::uint32_t>(inner),
                                  static_cast<std::uint32_t>(right.size() / inner)};
  if (left.is_constant() && right.is_constant()) {
    std::vector<double> result(size_of(shape));
    in_parts(rows, right.size(), [&](std::size_t first, std::size_t count) {
      plan::multiply({static_cast<std::uint32_t>(count), sizes.inner, sizes.columns},
                     left.data() + first * inner, right.data(), result.data() + first * sizes.columns);
    });
    return {shape, std::move(result)};
  }
  if (const auto known = for_each_known(builder, std::array{left, right},
                                        [&](auto own) { return multiply(builder, own[0], own[1]); }))
    return *known;
  return builder.emit(sizes, 1, {builder.operand(left), builder.operand(right)}, shape,
                      builder.facts(left) |= builder.facts(right));
}

void require(Builder& builder, const Value& value, Domain domain, const std::string& subject) {
  if (differ_by_data(builder, {&value, 1}))
    return require(builder, builder.nest()->spread(value), domain, subject);
  if (!value.is_constant())
    return builder.effect(plan::Require{domain, subject}, value.size(),
                          {builder.operand(value, value.shape())});
  for (const double x : value.terms()) {
    if (!domain.values.contains(x)) throw ValueFault(builder.where(), domain.complaint(subject, x));
  }
}

Value call(Builder& builder, const std::shared_ptr<const stdlib::ForeignFunction>& function,
           std::span<const Value> arguments) {
  if (const auto known =
          for_each_known(builder, arguments, [&](auto own) { return call(builder, function, own); }))
    return *known;
  Shape instances;
  std::vector<std::size_t> widths;
  Facts known{.may_be_nan = function->result == Kind::real};
  bool constant = true;
  for (const Value& argument : arguments) {
    const Shape& shape = argument.shape();
    const std::size_t rank = function->parameters[widths.size()].rank;
    if (!plan::broadcast_into(instances, plan::but_last_axes(shape, rank)))
      throw Fault(builder.where(),
                  fmt::format("the shapes of the arguments of {} do not fit together", function->name));
    widths.push_back(rank == 0 ? 1 : shape.back());
    known |= builder.facts(argument);
    constant = constant && argument.is_constant();
  }
  const std::size_t count = size_of(instances);
  const std::size_t width = function->length ? function->length(widths) : 1;
  Shape shape = instances;
  if (function->length) shape.push_back(width);
  builder.require_room(shape);

  std::vector<Operand> operands;
  for (const Value& argument : arguments)
    operands.push_back(builder.operand(argument, instances, function->parameters[operands.size()].rank));
  if (!constant) return builder.emit(plan::Foreign{function}, count, std::move(operands), shape, known);

  std::vector<double> result(size_of(shape));
  std::vector<stdlib::Column> columns(operands.size());
  for (std::uint32_t i = 0; i < count; ++i) {
    for (std::size_t p = 0; p < operands.size(); ++p)
      columns[p] = {builder.values(operands[p].from(i)), false, widths[p]};
    Stoppable::poll();
    function->call(stdlib::Arguments(columns), {result.data() + i * width, width});
  }
  return {shape, std::move(result)};
}

Value range(Builder& builder, Term first, Term last) {
  if (differ_by_data(builder, std::array<Value, 2>{first, last}))
    return map(builder, "+",
               {first, range(builder, 0, builder.uniform(map(builder, "-", {last, first})[0]))});
  if (!first.is_constant() || !last.is_constant()) {
    throw Fault(builder.where(), "a range with a random end would make an array of random size",
                "it may stand in a 'for' loop, or directly inside sum, all and their kin");
  }
  const Shape shape{static_cast<std::size_t>(std::max(last.raw() - first.raw() + 1, 0.0))};
  builder.require_room(shape);
  std::vector<double> terms(shape[0]);
  std::iota(terms.begin(), terms.end(), first.raw());
  return {shape, std::move(terms)};
}

Value stack(const Builder& builder, const std::vector<Value>& rows, std::size_t rank) {
  if (rows.empty()) return Value::filled(Shape(rank, 0), 0);
  Shape shape = rows.front().shape();
  shape.insert(shape.begin(), rows.size());
  builder.require_room(shape);
  std::vector<double> terms;
  terms.reserve(size_of(shape));
  for (const Value& row : rows) {
    if (row.shape() != rows.front().shape()) {
      throw Fault(
          builder.where(),
          fmt::format("the rows of an array must have one shape, but row 1 has {} and row {} has {}",
                      to_string(rows.front().shape()), &row - rows.data() + 1, to_string(row.shape())));
    }
    terms.insert(terms.end(), row.terms().begin(), row.terms().end());
  }
  return {shape, std::move(terms)};
}

Value fitted(const Builder& builder, const Value& value, const Shape& shape, std::string_view subject) {
  if (!plan::broadcasts_to(value.shape(), shape)) {
    throw Fault(builder.where(), fmt::format("'{}' has shape {}, but this value has shape {}", subject,
                                             to_string(shape), to_string(value.shape())));
  }
  return value.broadcast(shape);
}

}  // namespace hunch::bind::ops
