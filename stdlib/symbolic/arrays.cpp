// Builds linear maps, and folds one into another.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "stdlib/base/stop.hpp"
#include "stdlib/symbolic/ranges.hpp"

namespace hunch::stdlib {
namespace {

using symbolic::Node;
using symbolic::Species;

/// Leaves only the arrays that the matrix uses, once each, with all constants in one. It looks through
/// copies.
std::vector<Symbol> sources_of(std::span<const Symbol> arrays, Sparse& matrix) {
  std::vector<Symbol> sources;
  std::unordered_map<const Node*, std::uint32_t> numbers;
  std::vector<double> constants;
  const Node* last = nullptr;
  std::uint32_t last_number = 0;
  for (Sparse::Column& column : matrix.columns) {
    const Symbol* array = &arrays[column.array];
    if (array->size() == 1) column.element = 0;
    if ((*array)->picks()) {
      column = (*array)->matrix->columns[column.element];
      array = &(*array)->arguments[column.array];
    }
    if (array->is_constant()) {
      constants.push_back((*array)[column.element]);
      column.element = static_cast<std::uint32_t>(constants.size() - 1);
    }
    if (const Node* key = array->is_constant() ? nullptr : array->node(); sources.empty() || key != last) {
      const auto [entry, fresh] = numbers.try_emplace(last = key, sources.size());
      if (fresh) sources.push_back(*array);
      last_number = entry->second;
    }
    column.array = last_number;
  }
  if (constants.empty()) return sources;
  const std::uint32_t number = numbers.at(nullptr);
  sources[number] = Symbol(std::move(constants));
  for (Sparse::Column& column : matrix.columns) {
    if (column.array == number && sources[number].size() == 1) column.element = 0;
  }
  return sources;
}

Symbol linear_node(std::vector<Symbol> sources, Sparse matrix) {
  Stoppable::count(matrix.rows());
  Interval range{infinity, -infinity};
  for (const Symbol& source : sources) range = symbolic::hull(range, source.range());
  if (!matrix.starts.empty()) {
    if (std::ranges::adjacent_find(matrix.starts) != matrix.starts.end())
      range = symbolic::hull(range, {0, 0});
    range = symbolic::range_of_sum(matrix.weights.empty() ? range : symbolic::hull(range, {-1, 1}));
  }
  auto node = std::make_shared<Node>(Species::linear, matrix.rows(), range, std::move(sources));
  node->matrix = std::make_shared<Sparse>(std::move(matrix));
  return Symbol(std::move(node));
}

}  // namespace

Sparse Sparse::of(std::size_t rows, std::span<const Entry> entries) {
  Sparse matrix{std::vector<Column>(entries.size()), std::vector<std::uint32_t>(rows + 2)};
  if (std::ranges::any_of(entries, [](const Entry& entry) { return entry.weight != 1; }))
    matrix.weights.resize(entries.size());
  for (const Entry& entry : entries) ++matrix.starts[entry.row + 2];
  const bool one_each = entries.size() == rows && *std::ranges::max_element(matrix.starts) == 1;
  std::partial_sum(matrix.starts.begin(), matrix.starts.end(), matrix.starts.begin());
  for (const Entry& entry : entries) {
    const std::uint32_t place = matrix.starts[entry.row + 1]++;
    matrix.columns[place] = entry.column;
    if (!matrix.weights.empty()) matrix.weights[place] = entry.weight;
  }
  matrix.starts.resize(one_each && matrix.weights.empty() ? 0 : rows + 1);
  return matrix;
}

Symbol linear_map(std::span<const Symbol> arrays, Sparse matrix) {
  if (matrix.columns.empty()) return 0;
  if (!matrix.starts.empty() && matrix.weights.empty() &&
      std::ranges::adjacent_find(matrix.starts, [](auto a, auto b) { return b > a + 1; }) ==
          matrix.starts.end()) {
    // No row has a sum, so all are copies: the empty ones of 0.
    std::vector<Symbol> sources = sources_of(arrays, matrix);
    Sparse copies{std::vector(matrix.rows(), Sparse::Column{static_cast<std::uint32_t>(sources.size()), 0})};
    matrix.for_each([&](const Sparse::Entry& entry) { copies.columns[entry.row] = entry.column; });
    sources.emplace_back(0);
    return linear_map(sources, std::move(copies));
  }
  std::vector<Symbol> sources = sources_of(arrays, matrix);
  if (sources.size() == 1 && sources[0].is_constant()) {
    std::vector<double> values(matrix.rows());
    matrix.for_each([&](const Sparse::Entry& entry) {
      values[entry.row] += entry.weight * sources[0][entry.column.element];
    });
    return Symbol(std::move(values));
  }
  if (sources.size() == 1 && matrix.starts.empty()) {
    std::vector<Sparse::Column>& columns = matrix.columns;
    if (std::ranges::adjacent_find(columns, std::not_equal_to()) == columns.end()) columns.resize(1);
    bool whole = columns.size() == sources[0].size();
    for (std::size_t i = 0; whole && i < columns.size(); ++i) whole = columns[i].element == i;
    if (whole) return sources[0];
  }
  return linear_node(std::move(sources), std::move(matrix));
}

Symbol part(const Symbol& x, std::size_t first, std::size_t count) {
  return count == x.size() ? x : pick(x, count, [first](std::size_t i) { return first + i; });
}

Symbol joined(std::span<const Symbol> parts, std::span<const std::size_t> sizes) {
  Sparse matrix;
  for (std::uint32_t p = 0; p < parts.size(); ++p) {
    for (std::uint32_t i = 0; i < sizes[p]; ++i) matrix.columns.push_back({p, i});
  }
  return linear_map(parts, std::move(matrix));
}

Symbol concatenated(std::span<const Symbol> parts, std::span<const Symbol> sized_like) {
  std::vector<std::size_t> sizes(parts.size());
  std::ranges::transform(sized_like, sizes.begin(), &Symbol::size);
  return expanded(joined(parts, sizes), total_size(sized_like));
}

std::size_t total_size(std::span<const Symbol> arrays) {
  std::size_t total = 0;
  for (const Symbol& array : arrays) total += array.size();
  return total;
}

Symbol expanded(const Symbol& x, std::size_t size) {
  if (x.size() >= size) return x;
  if (x.is_constant()) return symbolic::constant_array(std::vector(size, x[0]));
  Sparse matrix{std::vector<Sparse::Column>(size)};
  std::vector<Symbol> sources = sources_of({&x, 1}, matrix);
  return linear_node(std::move(sources), std::move(matrix));
}

Symbol look_up(const Symbol& array, std::size_t size, const Symbol& positions, std::size_t count) {
  const Interval inside{0, static_cast<double>(size) - 1};
  if (positions.is_constant()) {
    Sparse matrix;
    for (std::size_t i = 0; i < positions.size(); ++i)
      matrix.columns.push_back(inside.contains(positions[i])
                                   ? Sparse::Column{0, static_cast<std::uint32_t>(positions[i])}
                                   : Sparse::Column{1, 0});
    return linear_map({array, not_a_number}, std::move(matrix));
  }
  const auto take = [=](const double* const* x, double* out) {
    for (std::size_t i = 0; i < count; ++i)
      out[i] = inside.contains(x[1][i]) ? x[0][static_cast<std::size_t>(x[1][i])] : not_a_number;
  };
  const auto give = [=](const double* const* x, double* out) {
    std::fill_n(out, size, 0.0);
    for (std::size_t i = 0; i < count; ++i) {
      if (inside.contains(x[1][i])) out[static_cast<std::size_t>(x[1][i])] += x[0][i];
    }
  };
  const auto pull_back = [=](std::span<const Symbol> x, std::size_t which, const Symbol& /*result*/,
                             const Symbol& adjoint) {
    const auto twice = [=](std::span<const Symbol> y, std::size_t first, const Symbol& /*result*/,
                           const Symbol& outer) {
      return first == 0 ? look_up(outer, size, y[1], count) : Symbol();
    };
    return which == 0 ? symbolic::apply({"", give, 0, twice}, {adjoint, x[1]}, size) : Symbol();
  };
  return symbolic::apply({"", take, 0, pull_back}, {expanded(array, size), expanded(positions, count)}, count,
                         array.range());
}

}  // namespace hunch::stdlib
