// The positions that subscripts select, and the instructions for random ones.
#include "compiler/bind/indexing.hpp"

#include <algorithm>

#include "compiler/bind/nest.hpp"
#include "compiler/bind/operations.hpp"

namespace hunch::bind {
namespace {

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

/// Whether each iteration has terms for it. Those of a random branch last only as long as that.
bool can_spread(const Builder& builder, const Value& array) {
  return builder.nest() != nullptr && std::ranges::none_of(array.terms(), [&](Term term) {
           return term.is_register() && builder.is_local(term.reg());
         });
}

/// Of known indices that vary.
Value take_by_iteration(const Builder& builder, const Value& array, std::span<const Subscript> subscripts,
                        Shape shape) {
  Nest& nest = *builder.nest();
  const std::vector<std::size_t> elements = elements_by_iteration(builder, array.shape(), subscripts);
  std::vector<Column> columns;
  for (const Term term : nest.varies(array) ? array.terms() : std::span<const double>())
    columns.push_back(nest.column(term));
  std::vector<double> terms(elements.size());
  for (std::size_t i = 0, width = size_of(shape); i < terms.size(); ++i)
    terms[i] = (columns.empty() ? array[elements[i]] : columns[elements[i]][i / width]).raw();
  shape.insert(shape.begin(), nest.size());
  return nest.collapse({shape, std::move(terms)});
}

/// Takes the scalar indices that vary by the data first, so that an iteration reads only its own rows.
Value gather_own_rows(Builder& builder, const Value& array, std::span<const Subscript> subscripts,
                      const Shape& shape) {
  std::vector<Subscript> known;
  std::vector<Subscript> rest;
  for (const Subscript& subscript : subscripts) {
    const auto first = static_cast<double>(subscript.first);
    const auto extent = static_cast<double>(array.shape()[known.size()]);
    if (known.emplace_back(subscript).index.shape().empty() && builder.is_known(subscript.index)) continue;
    known.back().index = ops::range(builder, first, first + extent - 1);
    rest.push_back(subscript);
  }
  return gather(builder, take(builder, array, known), rest, shape);
}

Value scatter_by_iteration(const Builder& builder, const Value& array, std::span<const Subscript> subscripts,
                           const Value& part) {
  Nest& nest = *builder.nest();
  Value rows = nest.spread(array);
  const Value parts = nest.spread(part);
  const std::vector<std::size_t> elements = elements_by_iteration(builder, array.shape(), subscripts);
  for (std::size_t i = 0; i < elements.size(); ++i)
    rows.set(i / part.size() * array.size() + elements[i], parts[i]);
  return nest.collapse(rows);
}

/// A bool picks the first or the second element, which is all there is only in a table of two.
void doubt_masks(const Builder& builder, const Shape& shape, std::span<const Subscript> subscripts) {
  for (std::size_t axis = 0; axis < subscripts.size(); ++axis) {
    const Subscript& subscript = subscripts[axis];
    if (subscript.first == 0 && !subscript.index.shape().empty() && shape[axis] > 2)
      builder.doubts().add(mask_doubt(subscript.where));
  }
}

}  // namespace

Doubt mask_doubt(Span where) {
  return {
      "bool_mask", where,
      "an array of bools is no mask: as an index, each false picks element 1, and each true element 2",
      "weigh by it instead: sum(mask * y) is the sum where it holds, sum(mask * y) / count(mask) the mean; "
      "or loop, with 'if mask[i]'"};
}

bool all_known(const Builder& builder, std::span<const Subscript> subscripts) {
  return std::ranges::all_of(subscripts, [&](const Subscript& s) { return builder.is_known(s.index); });
}

std::vector<std::size_t> elements_by_iteration(const Builder& builder, const Shape& shape,
                                               std::span<const Subscript> subscripts) {
  Nest& nest = *builder.nest();
  nest.require_room(size_of(selected_shape(builder, shape, subscripts)));
  std::vector<std::size_t> elements(nest.size(), 0);
  std::size_t width = 1;
  for (std::size_t axis = 0; axis < subscripts.size(); ++axis) {
    const Subscript& own = subscripts[axis];
    const std::vector<std::size_t> steps =
        Subscript{nest.spread(own.index), own.first, own.where}.offsets(shape, axis);
    const std::size_t count = own.index.size();
    std::vector<std::size_t> longer(elements.size() * count);
    for (std::size_t i = 0; i < elements.size(); ++i) {
      for (std::size_t k = 0; k < count; ++k)
        longer[i * count + k] = elements[i] + steps[i / width * count + k];
    }
    elements = std::move(longer);
    width *= count;
  }
  return crossed(elements, multiples(size_of(plan::but_first_axes(shape, subscripts.size())), 1));
}

Shape selected_shape(const Builder& builder, const Shape& shape, std::span<const Subscript> subscripts) {
  HUNCH_ASSERT(subscripts.size() <= shape.size());
  doubt_masks(builder, shape, subscripts);
  Shape result;
  for (const Subscript& subscript : subscripts)
    result.insert(result.end(), subscript.index.shape().begin(), subscript.index.shape().end());
  result.insert(result.end(), shape.begin() + std::ssize(subscripts), shape.end());
  builder.require_room(result);
  return result;
}

std::vector<std::size_t> Subscript::offsets(const Shape& shape, std::size_t axis) const {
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

std::optional<std::vector<std::size_t>> selected_elements(const Shape& shape,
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

Value picked(const Value& array, Shape shape, std::span<const std::size_t> elements) {
  const auto gap = std::adjacent_find(elements.begin(), elements.end(),
                                      [](std::size_t a, std::size_t b) { return b != a + 1; });
  if (!elements.empty() && gap == elements.end()) return array.part(elements[0], std::move(shape));
  std::vector<double> terms(elements.size());
  std::transform(elements.begin(), elements.end(), terms.begin(),
                 [&](std::size_t element) { return array[element].raw(); });
  return {std::move(shape), std::move(terms)};
}

Value take(Builder& builder, const Value& array, std::span<const Subscript> subscripts) {
  Shape shape = selected_shape(builder, array.shape(), subscripts);
  const auto elements = selected_elements(array.shape(), subscripts);
  if (elements) return picked(array, std::move(shape), *elements);
  if (!can_spread(builder, array)) return gather(builder, array, subscripts, shape);
  if (all_known(builder, subscripts)) return take_by_iteration(builder, array, subscripts, std::move(shape));
  const auto varies_by_data = [&](const Subscript& s) {
    return s.index.shape().empty() && builder.varies(s.index) && builder.is_known(s.index);
  };
  return (std::ranges::any_of(subscripts, varies_by_data) ? gather_own_rows : gather)(builder, array,
                                                                                      subscripts, shape);
}

/// Builds a table with the randomly indexed axes first, gathers its rows, and puts the axes back in their
/// order.
Value gather(Builder& builder, const Value& array, std::span<const Subscript> subscripts,
             const Shape& shape) {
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

  std::vector<Operand> operands{builder.operand(table)};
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
    operands.insert(operands.begin() + 1, builder.operand(index.part(0, index_shape), rows));
    index_shape.front() = 1;
  }
  const Value gathered =
      builder.emit(std::move(op), size_of(rows), operands, {size_of(shape)}, builder.facts(operands[0]));
  return picked(gathered, shape, order);
}

Value scatter(Builder& builder, const Value& array, std::span<const Subscript> subscripts,
              const Value& part) {
  if (can_spread(builder, array) && can_spread(builder, part) && all_known(builder, subscripts))
    return scatter_by_iteration(builder, array, subscripts, part);
  plan::Scatter op;
  std::vector<Operand> operands{builder.operand(array), builder.operand(part)};
  for (const Subscript& subscript : subscripts) {
    if (!subscript.index.shape().empty())
      throw Fault(subscript.where, "where an index is random, a statement sets one element or row at a time",
                  "use a loop");
    op.axes.push_back({subscript.first, array.shape()[op.axes.size()]});
    operands.push_back(builder.operand(subscript.index));
  }
  Facts facts = builder.facts(array) |= builder.facts(part);
  facts.random = true;
  return builder.emit(std::move(op), 1, std::move(operands), array.shape(), facts);
}

}  // namespace hunch::bind
