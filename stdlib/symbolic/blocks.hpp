// Vectors and matrices of symbols.
#pragma once

#include "stdlib/symbolic/arrays.hpp"

namespace hunch::stdlib {

/// A scalar, a vector or a matrix for each of `count` instances, one after another. With a count of 1, all
/// share it.
struct Blocks {
  Symbol values;
  std::size_t count = 1;
  std::size_t rows = 1;
  std::size_t columns = 1;

  /// From each component, over the instances; row by row.
  static Blocks of(std::span<const Symbol> components, std::size_t count, std::size_t rows,
                   std::size_t columns = 1);

  std::size_t width() const { return rows * columns; }
  /// One component, over the instances.
  Symbol at(std::size_t row, std::size_t column = 0) const;
  /// Of each instance, the components at `index(0)`, …, `index(size - 1)`.
  template <class Index>
  Blocks components(std::size_t size, Index index) const {
    return {pick(values, count * size, [&](std::size_t i) { return i / size * width() + index(i % size); }),
            count, size};
  }
  Blocks instance(std::size_t i) const;
  /// The values for so many instances, whether they are shared or not.
  Symbol spread(std::size_t instances) const;
  Blocks as_square() const;
  Blocks with(Symbol others) const { return {std::move(others), count, rows, columns}; }
  /// Over the components of each instance.
  Symbol sums() const { return row_sums(values, count, width()); }
};

/// Of each vector, the component at a position from 0. There are `count` positions, or one for all.
Symbol component_at(const Blocks& vectors, const Symbol& positions, std::size_t count);

// Small matrices are written out, with the instances as the vector. Dense kernels take large ones.
Blocks operator+(const Blocks& a, const Blocks& b);
Blocks operator-(const Blocks& a, const Blocks& b);
Blocks transposed(const Blocks& m);
Blocks diagonal(const Blocks& m);
Blocks identity_matrix(std::size_t order);
Blocks product(const Blocks& a, const Blocks& b);
/// It reads the lower triangle alone.
Blocks cholesky(const Blocks& m);
/// L⁻¹ m
Blocks solve_lower(const Blocks& lower, const Blocks& m);
/// L⁻ᵀ m
Blocks solve_transposed(const Blocks& lower, const Blocks& m);

inline Symbol squared_norms(const Blocks& m) { return m.with(m.values * m.values).sums(); }
/// log det L, of a triangular matrix.
inline Symbol log_diagonal(const Blocks& lower) {
  return diagonal(lower).with(log(diagonal(lower).values)).sums();
}

}  // namespace hunch::stdlib
