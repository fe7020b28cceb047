// Functions that only rearrange elements.
#include <algorithm>

#include "stdlib/functions/array_function.hpp"

namespace hunch::stdlib {
namespace {

using Views = std::span<const ArrayView>;

std::optional<Shape> filled_shape(Views arguments) {
  Shape shape;
  for (const ArrayView& extent : arguments.subspan(1))
    shape.push_back(static_cast<std::size_t>(*extent.data));
  shape.insert(shape.end(), arguments[0].shape->begin(), arguments[0].shape->end());
  return shape;
}

/// Repeats the first argument until the result is full.
std::string_view repeat(const ArrayCall& call) {
  const std::size_t size = call.arguments[0].size();
  for (std::size_t i = 0; i < call.result.size(); ++i) call.result[i] = call.arguments[0].data[i % size];
  return {};
}

std::string_view length(const ArrayCall& call) {
  call.result[0] = static_cast<double>(call.arguments[0].extent(0));
  return {};
}

std::string_view size(const ArrayCall& call) {
  call.result[0] = static_cast<double>(call.arguments[0].size());
  return {};
}

std::string_view transpose(const ArrayCall& call) {
  const ArrayView& matrix = call.arguments[0];
  for (std::size_t i = 0; i < call.result.size(); ++i) {
    call.result[i % matrix.extent(1) * matrix.extent(0) + i / matrix.extent(1)] = matrix.data[i];
  }
  return {};
}

std::string_view reverse(const ArrayCall& call) {
  std::reverse_copy(call.arguments[0].data, call.arguments[0].data + call.result.size(), call.result.begin());
  return {};
}

std::string_view concatenate(const ArrayCall& call) {
  double* next = call.result.data();
  for (const ArrayView& part : call.arguments) next = std::copy_n(part.data, part.size(), next);
  return {};
}

std::string_view diagonal_matrix(const ArrayCall& call) {
  const std::size_t n = call.arguments[0].size();
  std::fill(call.result.begin(), call.result.end(), 0.0);
  for (std::size_t i = 0; i < n; ++i) call.result[i * n + i] = call.arguments[0].data[i];
  return {};
}

}  // namespace

std::vector<ArrayFunction> structure_functions() {
  using F = ArrayFunction;
  using enum Typing;
  const auto flat = [](Views x) { return std::optional(Shape{x[0].size()}); };
  const auto turned = [](Views x) { return std::optional(Shape{x[0].extent(1), x[0].extent(0)}); };
  const auto joined = [](Views x) { return std::optional(Shape{x[0].size() + x[1].size()}); };
  const auto squared = [](Views x) { return std::optional(Shape{x[0].size(), x[0].size()}); };
  std::vector<ArrayFunction> all{
      {"fill",
       "x, n",
       "An array of n copies of x.",
       {F::anything, F::extent},
       F::like_first,
       same,
       filled_shape,
       repeat},
      {"fill",
       "x, rows, columns",
       "A matrix of copies of x.",
       {F::anything, F::extent, F::extent},
       F::like_first,
       same,
       filled_shape,
       repeat},
      {"length", "x", "The extent of the first axis.", {F::any_array}, 0, rounding, scalar_shape, length},
      {"size", "x", "The number of elements.", {F::anything}, 0, rounding, scalar_shape, size},
      {"flatten", "x", "All elements in one vector, row by row.", {F::anything}, 1, same, flat, repeat},
      {"transpose", "m", "Rows for columns.", {2}, 2, same, turned, transpose},
      {"reverse", "v", "The elements from last to first.", {1}, 1, same, same_shape, reverse},
      {"concat", "a, b", "One vector after the other.", {1, 1}, 1, same, joined, concatenate},
      {"diag_matrix",
       "v",
       "The matrix with v on its diagonal.",
       {1},
       2,
       arithmetic,
       squared,
       diagonal_matrix},
  };
  for (ArrayFunction& function : all) function.rearranges = true;
  return all;
}

}  // namespace hunch::stdlib
