// The vector kernels on dense matrices.
#pragma once

#include <cstddef>

namespace hunch::simd {

/// Rows that are contiguous, and `stride` apart.
template <class Scalar>
struct Rows {
  Scalar* data;
  std::size_t stride;
};

/// A matrix in either order of storage.
struct Strided {
  const double* data;
  std::size_t row_stride;
  std::size_t column_stride;
};

struct ProductShape {
  std::size_t rows;
  std::size_t inner;
  std::size_t columns;
};

/// total += scale · a b
void add_matrix_product(ProductShape shape, double scale, Strided a, Rows<const double> b,
                        Rows<double> total);

/// Cholesky's elimination of the first `pivots` variables of a symmetric matrix, which is stored row by row
/// in its upper triangle. Those rows become rows of U = Lᵀ, and the others the Schur complement. What is
/// below the diagonal is overwritten. A pivot that is not positive leaves NaN or infinity.
void eliminate(double* matrix, std::size_t order, std::size_t pivots);

/// The same in reverse mode: turns the adjoint of its result into that of the matrix, in the first `pivots`
/// rows of the upper triangle. It reads those rows of `factor`, and overwrites the rest of `adjoint`.
void pull_back_elimination(const double* factor, double* adjoint, std::size_t order, std::size_t pivots);

}  // namespace hunch::simd
