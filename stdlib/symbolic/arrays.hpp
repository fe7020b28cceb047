// Linear maps and sums of symbols.
#pragma once

#include <cstdint>

#include "stdlib/symbolic/symbol.hpp"

/// Symbols as whole arrays: rearranging and adding up their elements.
namespace hunch::stdlib {

/// A constant matrix, whose columns stand for the elements of several arrays.
struct Sparse {
  struct Column {
    std::uint32_t array;
    std::uint32_t element;
    bool operator==(const Column&) const = default;
  };
  struct Entry {
    std::uint32_t row;
    Column column;
    double weight = 1;
  };

  /// Entries at one place add up.
  static Sparse of(std::size_t rows, std::span<const Entry> entries);

  std::size_t rows() const { return starts.empty() ? columns.size() : starts.size() - 1; }
  /// Calls `f(entry)`, row by row.
  template <class F>
  void for_each(F f) const {
    for (std::uint32_t row = 0, i = 0; row < rows(); ++row) {
      for (; i < (starts.empty() ? row + 1 : starts[row + 1]); ++i)
        f(Entry{row, columns[i], weights.empty() ? 1 : weights[i]});
    }
  }
  bool operator==(const Sparse&) const = default;

  std::vector<Column> columns;
  /// Where each row starts in `columns`, and where the last ends. Both are empty if each row is a single 1.
  std::vector<std::uint32_t> starts = {};
  std::vector<double> weights = {};
};

Symbol linear_map(std::span<const Symbol> arrays, Sparse matrix);
inline Symbol linear_map(std::initializer_list<Symbol> arrays, Sparse matrix) {
  return linear_map(std::span(arrays.begin(), arrays.size()), std::move(matrix));
}

/// The same values as a linear map of these entries, by whole arrays where they are regular. In
/// combination.cpp.
Symbol combination(std::span<const Symbol> arrays, std::size_t rows, std::vector<Sparse::Entry> entries);

/// The elements at `index(0)`, …, `index(count - 1)`.
template <class Index>
Symbol pick(const Symbol& x, std::size_t count, Index index) {
  if (x.size() == 1) return x;
  Sparse matrix{std::vector<Sparse::Column>(count)};
  for (std::size_t i = 0; i < count; ++i) matrix.columns[i].element = static_cast<std::uint32_t>(index(i));
  return linear_map({x}, std::move(matrix));
}
Symbol part(const Symbol& x, std::size_t first, std::size_t count = 1);
/// One after another. `sizes` has the true size of each.
Symbol joined(std::span<const Symbol> parts, std::span<const std::size_t> sizes);
/// Each part has the true size of one of `sized_like`, and the result has its own.
Symbol concatenated(std::span<const Symbol> parts, std::span<const Symbol> sized_like);
std::size_t total_size(std::span<const Symbol> arrays);
/// At its true size.
Symbol expanded(const Symbol& x, std::size_t size);
/// The element of `array` at each of `count` positions from 0, which need not be constant. NaN where there is
/// none.
Symbol look_up(const Symbol& array, std::size_t size, const Symbol& positions, std::size_t count);

// In sums.cpp.
Symbol sum(const Symbol& x, std::size_t size);
Symbol row_sums(const Symbol& x, std::size_t rows, std::size_t width);
/// Each element `times` times in a row.
inline Symbol repeated(const Symbol& x, std::size_t size, std::size_t times) {
  return size == 1 ? x : pick(x, size * times, [times](std::size_t i) { return i / times; });
}
/// log Σ exp(x), over each row.
Symbol row_log_sums(const Symbol& x, std::size_t rows, std::size_t width);

}  // namespace hunch::stdlib
