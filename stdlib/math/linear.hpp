// Dense matrices.
#pragma once

#include <cstddef>

/// Dense linear algebra. Eigen and the vector kernels do the work, and stay out of the headers.
namespace hunch::stdlib::linear {

/// Stored row by row.
struct View {
  double* data;
  std::size_t rows;
  std::size_t columns;

  double& operator()(std::size_t row, std::size_t column) const { return data[row * columns + column]; }
};

/// But for rounding.
bool is_symmetric(View m);

enum class Factored { done, asymmetric, singular, indefinite };
/// Replaces a matrix by its lower Cholesky factor. It is `singular` if no more than rounding keeps it from
/// having one.
Factored factor(View m);

/// m = L⁻¹ m
void solve_lower(View lower, View m);
/// m = L⁻ᵀ m
void solve_transposed(View lower, View m);
/// m = m L⁻ᵀ
void divide_by_transposed(View m, View lower);
/// m = m L
void multiply_by_lower(View m, View lower);
void multiply(View left, View right, View out);

// These overwrite `a`.
/// m = A⁻¹ m. False if A is singular, as far as doubles can tell.
bool solve(View a, View m);
struct Determinant {
  double sign;
  double log_magnitude;
};
Determinant determinant(View a);
/// Of a symmetric matrix: the values in increasing order, and the vectors as the columns of `a`.
void eigen_decompose(View a, double* values);

}  // namespace hunch::stdlib::linear
