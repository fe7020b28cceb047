#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {
namespace {

Value picked(const Value& array, Shape shape, std::span<const std::size_t> elements) {
  const auto gap = std::adjacent_find(elements.begin(), elements.end(),
                                      [](std::size_t a, std::size_t b) { return b != a + 1; });
  if (!elements.empty() && gap == elements.end()) return array.part(elements[0], std::move(shape));
  std::vector<double> terms(elements.size());
  std::transform(elements.begin(), elements.end(), terms.begin(),
                 [&](std::size_t element) { return array[element].raw(); });
  return {std::move(shape), std::move(terms)};
}

/// Each offset so far, plus each of `steps`.
std::vector<std::size_t> crossed(const std::vector<std::size_t>& offsets,
                                 const std::vector<std::size_t>& steps) {
  std::vector<std::size_t> all;
  all.reserve(offsets.size() * steps.size());
  for (const std::size_t offset : offsets) {
    for (const std::size_t step : steps) all.push_back(offset + step);
  }
  return all;
}

std::vector<std::size_t> multiples(std::size_t count, std::size_t stride) {
  std::vector<std::size_t> steps(count);
  for (std::size_t i = 0; i < count; ++i) steps[i] = i * stride;
  return steps;
}

}  // namespace

std::vector<Binder::Subscript> Binder::subscripts(const ir::Expr& expr) {
  std::vector<Subscript> all;
  for (std::size_t i = 1; i < expr.operands.size(); ++i) {
    const ir::Expr& index = expr.operands[i];
    const At at(*this, index.where);
    all.push_back({evaluate(index), index.type.kind == Kind::boolean ? 0U : 1U, builder_.where});
  }
  return all;
}

/// Several array indices select every combination of their elements.
Shape Binder::selected_shape(const Shape& shape, std::span<const Subscript> subscripts) const {
  Shape result;
  for (const Subscript& subscript : subscripts)
    result.insert(result.end(), subscript.index.shape().begin(), subscript.index.shape().end());
  result.insert(result.end(), shape.begin() + std::ssize(subscripts), shape.end());
  builder_.require_room(result);
  return result;
}

std::vector<std::size_t> Binder::Subscript::offsets(const Shape& shape, std::size_t axis) const {
  const stdlib::Axis bounds{first, shape[axis]};
  const std::size_t stride = size_of(plan::but_first_axes(shape, axis + 1));
  std::vector<std::size_t> steps;
  steps.reserve(index.size());
  for (const double position : index.terms()) {
    if (!bounds.indices().contains(position)) throw ValueFault(where, bounds.complaint(position));
    steps.push_back((static_cast<std::size_t>(position) - first) * stride);
  }
  return steps;
}

std::optional<std::vector<std::size_t>> Binder::select(const Shape& shape,
                                                       std::span<const Subscript> subscripts) {
  if (std::any_of(subscripts.begin(), subscripts.end(),
                  [](const Subscript& s) { return !s.index.is_constant(); }))
    return std::nullopt;
  std::vector<std::size_t> elements =
      subscripts.empty() ? std::vector<std::size_t>{0} : subscripts[0].offsets(shape, 0);
  for (std::size_t axis = 1; axis < subscripts.size(); ++axis)
    elements = crossed(elements, subscripts[axis].offsets(shape, axis));
  if (subscripts.size() == shape.size()) return elements;
  return crossed(elements, multiples(size_of(plan::but_first_axes(shape, subscripts.size())), 1));
}

Value Binder::take(const Value& array, std::span<const Subscript> subscripts) {
  Shape shape = selected_shape(array.shape(), subscripts);
  const auto elements = select(array.shape(), subscripts);
  return elements ? picked(array, std::move(shape), *elements) : gather(array, subscripts, shape);
}

/// Builds a table with the randomly indexed axes first, gathers its rows, and puts the axes back in their
/// order.
Value Binder::gather(const Value& array, std::span<const Subscript> subscripts, const Shape& shape) {
  if (size_of(shape) == 0) return Value::filled(shape, 0);
  plan::Gather op;
  Shape rows;  // one axis for each random subscript
  std::vector<std::size_t> row_offsets{0};
  std::vector<std::size_t> column_offsets =
      multiples(size_of(plan::but_first_axes(array.shape(), subscripts.size())), 1);
  const bool all_random = std::none_of(subscripts.begin(), subscripts.end(),
                                       [](const Subscript& s) { return s.index.is_constant(); });
  for (std::size_t axis = subscripts.size(); axis-- > 0;) {
    const Subscript& subscript = subscripts[axis];
    if (subscript.index.is_constant()) {
      column_offsets = crossed(subscript.offsets(array.shape(), axis), column_offsets);
      continue;
    }
    op.axes.insert(op.axes.begin(), {subscript.first, array.shape()[axis]});
    rows.insert(rows.begin(), subscript.index.size());
    if (!all_random)
      row_offsets =
          crossed(multiples(array.shape()[axis], size_of(plan::but_first_axes(array.shape(), axis + 1))),
                  row_offsets);
  }
  const std::size_t width = column_offsets.size();
  const Value table =
      all_random ? array : picked(array, {row_offsets.size() * width}, crossed(row_offsets, column_offsets));

  std::vector<Operand> operands{builder_.operand(table)};
  std::vector<std::size_t> order =
      multiples(size_of(plan::but_first_axes(array.shape(), subscripts.size())), 1);
  std::size_t row_stride = width;
  std::size_t column_stride = order.size();
  Shape index_shape;
  for (std::size_t axis = subscripts.size(); axis-- > 0;) {
    const Value& index = subscripts[axis].index;
    std::size_t& stride = index.is_constant() ? column_stride : row_stride;
    order = crossed(multiples(index.size(), stride), order);
    stride *= index.size();
    if (index.is_constant()) continue;
    index_shape.insert(index_shape.begin(), index.size());
    operands.insert(operands.begin() + 1, builder_.operand(index.part(0, index_shape), rows));
    index_shape.front() = 1;
  }
  const Value gathered =
      builder_.emit(std::move(op), size_of(rows), operands, {size_of(shape)}, builder_.facts(operands[0]));
  return picked(gathered, shape, order);
}

Value Binder::part_of(const ir::Expr& array, std::vector<Subscript> subscripts) {
  const auto* name = array.as<ir::Read>();
  return name != nullptr && cell(name->variable).partial ? read(place(name->variable, std::move(subscripts)))
                                                         : take(evaluate(array), subscripts);
}

Binder::Place Binder::place(ir::VariableId variable, std::vector<Subscript> subscripts) {
  if (!cell(variable).set) throw Absent();
  const Shape& whole = cell(variable).value.shape();
  Shape shape = selected_shape(whole, subscripts);
  auto elements = select(whole, subscripts);
  return {variable, std::move(subscripts), std::move(shape), std::move(elements)};
}

std::string Binder::name_of(const Place& place, std::size_t element) {
  if (element == ir::none && place.shape.empty()) element = 0;
  return place.elements && element != ir::none ? element_name(place.variable, (*place.elements)[element])
                                               : variable(place.variable).name;
}

Value Binder::peek(const Place& place) {
  const Value& whole = cell(place.variable).value;
  return place.elements ? picked(whole, place.shape, *place.elements)
                        : gather(whole, place.subscripts, place.shape);
}

Value Binder::read(const Place& place) {
  Value value = peek(place);
  const bool is_data = variable(place.variable).role == ir::Variable::Role::data;
  if (const std::size_t hole = value.first_hole(); hole < value.size()) {
    if (!is_data)
      throw ValueFault(builder_.where,
                       fmt::format("'{}' is read before it is defined", name_of(place, hole)));
    const auto input = inputs_.find(variable(place.variable).name);
    const bool has_rows = place.elements && input != inputs_.end() && !input->second->lines.empty();
    throw ValueFault(
        builder_.where,
        fmt::format("'{}' is missing from the data{}, but is needed here", name_of(place, hole),
                    has_rows ? " (" + input->second->origin_of((*place.elements)[hole]) + ")" : ""),
        "a missing value can be used only after an 'observe … ~' has given it a distribution");
  }
  if (builder_.facts(value).may_be_undefined) {
    const std::string message =
        fmt::format(fmt::runtime(is_data ? "an element of '{}' is missing from the data, but is needed here"
                                         : "'{}' is read before it is defined"),
                    name_of(place));
    builder_.effect(plan::Expect{true, message}, value.size(), {builder_.operand(value, value.shape())});
  }
  return value;
}

void Binder::require_undefined(const Place& place) {
  const Value old = peek(place);
  const auto complaint = [&](std::size_t element) {
    return fmt::format("'{}' is defined twice", name_of(place, element));
  };
  for (std::size_t i = 0; i < old.size(); ++i) {
    if (!builder_.facts(old[i]).may_be_undefined)
      throw ValueFault(builder_.where, complaint(i), "an array whose elements change is declared with 'var'");
  }
  if (old.has_registers())
    builder_.effect(plan::Expect{false, complaint(ir::none)}, old.size(),
                    {builder_.operand(old, old.shape())});
}

void Binder::store(const Place& place, const Value& value) {
  Cell& target = cell(place.variable);
  if (!place.subscripts.empty()) ++element_stores_;
  if (place.elements) {
    for (std::size_t i = 0; i < value.size(); ++i) write(target, (*place.elements)[i], value[i]);
    return;
  }
  plan::Scatter op;
  std::vector<Operand> operands{builder_.operand(target.value), builder_.operand(value)};
  for (const Subscript& subscript : place.subscripts) {
    if (!subscript.index.shape().empty())
      throw Fault(subscript.where, "where an index is random, a statement sets one element or row at a time",
                  "use a loop");
    op.axes.push_back({subscript.first, target.value.shape()[op.axes.size()]});
    operands.push_back(builder_.operand(subscript.index));
  }
  Facts facts = builder_.facts(target.value) |= builder_.facts(value);
  facts.random = true;
  assign(target, builder_.emit(std::move(op), 1, std::move(operands), target.value.shape(), facts),
         "an array");
}

}  // namespace hunch::bind
