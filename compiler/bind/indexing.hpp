// Parts of arrays. Known indices select terms; a random one makes a Gather or a Scatter.
#pragma once

#include "compiler/bind/builder.hpp"

namespace hunch::bind {

struct Subscript {
  Value index;
  std::size_t first;  // 0 for a bool, else 1
  Span where;

  /// Of a constant index: how far into the array each of its values leads.
  std::vector<std::size_t> offsets(const Shape& shape, std::size_t axis) const;
};

/// For an index that is an array of bools.
Doubt mask_doubt(Span where);

/// Several array indices select every combination of their elements.
Shape selected_shape(const Builder& builder, const Shape& shape, std::span<const Subscript> subscripts);
/// The positions in an array of this shape; nothing if an index is random.
std::optional<std::vector<std::size_t>> selected_elements(const Shape& shape,
                                                          std::span<const Subscript> subscripts);

/// In a nest, where all indices are known: the positions, for one iteration after another.
std::vector<std::size_t> elements_by_iteration(const Builder& builder, const Shape& shape,
                                               std::span<const Subscript> subscripts);
bool all_known(const Builder& builder, std::span<const Subscript> subscripts);

Value take(Builder& builder, const Value& array, std::span<const Subscript> subscripts);
/// The two halves of `take`: for constant indices, and where one is random. `shape` is that of the result.
Value picked(const Value& array, Shape shape, std::span<const std::size_t> elements);
Value gather(Builder& builder, const Value& array, std::span<const Subscript> subscripts, const Shape& shape);
/// The array, with `part` at a random index.
Value scatter(Builder& builder, const Value& array, std::span<const Subscript> subscripts, const Value& part);

}  // namespace hunch::bind
