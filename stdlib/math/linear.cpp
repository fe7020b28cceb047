// Factors, solves and decompositions of dense matrices.
#include "stdlib/math/linear.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <utility>

#include "stdlib/simd/kernels.hpp"
#include "stdlib/simd/matrices.hpp"

namespace hunch::stdlib::linear {
namespace {

// A matrix stored row by row is its transpose stored column by column. One storage order halves what is
// compiled.
using Transposed = Eigen::Ref<Eigen::MatrixXd>;

Transposed transposed(View m) {
  return Eigen::Map<Eigen::MatrixXd>(m.data, static_cast<Eigen::Index>(m.columns),
                                     static_cast<Eigen::Index>(m.rows));
}

/// It reads and writes the lower triangle of `m` alone.
bool has_factor(Transposed m) {
  return Eigen::LLT<Transposed, Eigen::Upper>(m).info() == Eigen::Success && m.diagonal().allFinite();
}

/// In blocks of rows: each first loses the rows of the blocks that are done, at once.
void substitute(View lower, View m, bool transposing) {
  constexpr std::size_t block = 8;
  const auto reduce = [&](std::size_t first, std::size_t end, std::size_t from, std::size_t to) {
    if (from == to) return;
    simd::add_matrix_product({end - first, to - from, m.columns}, -1,
                             transposing ? simd::Strided{&lower(from, first), 1, lower.columns}
                                         : simd::Strided{&lower(first, from), lower.columns, 1},
                             {&m(from, 0), m.columns}, {&m(first, 0), m.columns});
  };
  for (std::size_t done = 0; done < m.rows; done += block) {
    const std::size_t size = std::min(block, m.rows - done);
    const std::size_t first = transposing ? m.rows - done - size : done;
    const std::size_t end = first + size;
    transposing ? reduce(first, end, end, m.rows) : reduce(first, end, 0, first);
    for (std::size_t k = 0; k < size; ++k) {
      const std::size_t i = transposing ? end - 1 - k : first + k;
      transposing ? reduce(i, i + 1, i + 1, end) : reduce(i, i + 1, first, i);
      const double inverse = 1 / lower(i, i);
      for (std::size_t c = 0; c < m.columns; ++c) m(i, c) *= inverse;
    }
  }
}

}  // namespace

bool is_symmetric(View m) {
  for (std::size_t i = 0; i < m.rows; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (m(i, j) != m(j, i) &&
          !(std::abs(m(i, j) - m(j, i)) <=
            1e-8 * (std::sqrt(std::abs(m(i, i))) * std::sqrt(std::abs(m(j, j))) + std::abs(m(i, j)))))
        return false;
    }
  }
  return true;
}

Factored factor(View m) {
  Transposed t = transposed(m);
  if (!t.allFinite()) return t.hasNaN() ? Factored::indefinite : Factored::singular;
  if (!is_symmetric(m)) return Factored::asymmetric;
  const double largest = m.rows > 0 ? t.diagonal().maxCoeff() : 0;
  constexpr std::size_t short_diagonal = 64;
  Eigen::Matrix<double, Eigen::Dynamic, 1, 0, short_diagonal> few;
  Eigen::VectorXd many;
  m.rows <= short_diagonal ? void(few = t.diagonal()) : void(many = t.diagonal());
  if (has_factor(t)) {
    t.triangularView<Eigen::StrictlyLower>().setZero();
    return Factored::done;
  }
  for (std::size_t i = 0; i < m.rows; ++i) {
    m(i, i) = (m.rows <= short_diagonal ? few.data() : many.data())[i] + 1e-11 * largest + 1e-300;
    for (std::size_t j = 0; j < i; ++j) m(i, j) = m(j, i);
  }
  return has_factor(t) ? Factored::singular : Factored::indefinite;
}

void solve_lower(View lower, View m) {
  if (m.columns > 1) return substitute(lower, m, false);
  for (std::size_t i = 0; i < m.rows; ++i)
    m.data[i] = (m.data[i] - simd::dot(&lower(i, 0), m.data, i)) / lower(i, i);
}

void solve_transposed(View lower, View m) {
  if (m.columns > 1) return substitute(lower, m, true);
  for (std::size_t i = m.rows; i-- > 0;) {
    const double minus = -(m.data[i] /= lower(i, i));
    simd::add_product({&lower(i, 0), true}, {&minus, false}, m.data, i);
  }
}

void divide_by_transposed(View m, View lower) {
  for (std::size_t row = 0; row < m.rows; ++row) solve_lower(lower, {&m(row, 0), m.columns, 1});
}

void multiply_by_lower(View m, View lower) {
  for (std::size_t row = 0; row < m.rows; ++row) {
    for (std::size_t k = 0; k < m.columns; ++k) {
      const double weight = std::exchange(m(row, k), 0.0);
      simd::add_product({&lower(k, 0), true}, {&weight, false}, &m(row, 0), k + 1);
    }
  }
}

void multiply(View left, View right, View out) {
  if (out.columns == 1) {
    for (std::size_t i = 0; i < out.rows; ++i) out.data[i] = simd::dot(&left(i, 0), right.data, left.columns);
    return;
  }
  std::fill_n(out.data, out.rows * out.columns, 0.0);
  simd::add_matrix_product({out.rows, left.columns, out.columns}, 1, {left.data, left.columns, 1},
                           {right.data, right.columns}, {out.data, out.columns});
}

bool solve(View a, View m) {
  if (a.rows == 0) return true;
  // Rows and columns in different units do not make a matrix singular.
  Transposed t = transposed(a);
  Transposed x = transposed(m);
  const Eigen::VectorXd row_scales = t.cwiseAbs().colwise().maxCoeff().cwiseInverse();
  t = t * row_scales.asDiagonal();
  x = x * row_scales.asDiagonal();
  const Eigen::VectorXd column_scales = t.cwiseAbs().rowwise().maxCoeff().cwiseInverse();
  t = column_scales.asDiagonal() * t;
  const Eigen::PartialPivLU<Transposed> lu(t);
  if (!t.allFinite() || !(t.diagonal().cwiseAbs().minCoeff() > 1e-15 * static_cast<double>(a.rows)))
    return false;
  // P Aᵀ = L U, so xᵀ = mᵀ U⁻¹ L⁻¹ P.
  t.triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(x);
  t.triangularView<Eigen::UnitLower>().solveInPlace<Eigen::OnTheRight>(x);
  x = x * lu.permutationP();
  x = x * column_scales.asDiagonal();
  return true;
}

Determinant determinant(View a) {
  if (a.rows == 0) return {1, 0};
  Transposed t = transposed(a);
  const Eigen::PartialPivLU<Transposed> lu(t);
  return {static_cast<double>(lu.permutationP().determinant()) * t.diagonal().cwiseSign().prod(),
          t.diagonal().array().abs().log().sum()};
}

void eigen_decompose(View a, double* values) {
  if (a.rows == 0) return;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(transposed(a));
  std::copy_n(solver.eigenvalues().data(), a.rows, values);
  transposed(a) = solver.eigenvectors().transpose();
}

}  // namespace hunch::stdlib::linear
