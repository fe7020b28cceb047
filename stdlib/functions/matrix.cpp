// Functions of linear algebra.
#include <algorithm>
#include <cmath>

#include "stdlib/functions/array_function.hpp"
#include "stdlib/functions/derivatives.hpp"
#include "stdlib/math/linear.hpp"

namespace hunch::stdlib {
namespace {

using linear::View;

constexpr std::string_view asymmetric = "the matrix is not symmetric";

std::optional<Shape> square_matrices(std::span<const ArrayView> arguments) {
  const Shape& shape = *arguments[0].shape;
  return shape.size() >= 2 && shape.back() == shape[shape.size() - 2] ? std::optional(shape) : std::nullopt;
}

template <std::size_t Rank>
std::optional<Shape> of_square(std::span<const ArrayView> arguments) {
  return square_matrices(arguments) ? std::optional(Shape(Rank, arguments[0].extent(0))) : std::nullopt;
}

std::optional<Shape> solution_shape(std::span<const ArrayView> arguments) {
  const Shape& right = *arguments[1].shape;
  return square_matrices(arguments) && right.size() <= 2 && right[0] == arguments[0].extent(0)
             ? std::optional(right)
             : std::nullopt;
}

/// The matrix at `start` in the first argument, copied to `to`.
View copied(const ArrayCall& call, double* to, std::size_t start = 0) {
  const std::size_t order = call.arguments[0].shape->back();
  std::copy_n(call.arguments[0].data + start, order * order, to);
  return {to, order, order};
}

View identity_at(double* data, std::size_t order) {
  for (std::size_t i = 0; i < order * order; ++i) data[i] = i % (order + 1) == 0 ? 1 : 0;
  return {data, order, order};
}

std::string_view factor_or_complain(View matrix) {
  switch (linear::factor(matrix)) {
    case linear::Factored::done: return {};
    case linear::Factored::asymmetric: return asymmetric;
    case linear::Factored::singular: return singular_matrix;
    default: return "the matrix is not positive definite";
  }
}

std::string_view cholesky(const ArrayCall& call) {
  const std::size_t order = call.arguments[0].shape->back();
  for (std::size_t start = 0; start < call.result.size(); start += order * order) {
    if (const std::string_view fault = factor_or_complain(copied(call, &call.result[start], start));
        !fault.empty())
      return fault;
  }
  return {};
}

/// With J the reversal and J A J = M Mᵀ, the lower factor of A⁻¹ is J M⁻ᵀ J.
std::string_view cholesky_of_inverse(const ArrayCall& call) {
  const std::size_t order = call.arguments[0].shape->back();
  for (std::size_t start = 0; start < call.result.size(); start += order * order) {
    const View reversed = copied(call, call.scratch.data(), start);
    std::reverse(reversed.data, reversed.data + order * order);
    if (const std::string_view fault = factor_or_complain(reversed); !fault.empty()) return fault;
    const View result = identity_at(&call.result[start], order);
    linear::solve_transposed(reversed, result);
    std::reverse(result.data, result.data + order * order);
  }
  return {};
}

std::string_view inverse(const ArrayCall& call) {
  return linear::solve(copied(call, call.scratch.data()),
                       identity_at(call.result.data(), call.arguments[0].extent(0)))
             ? ""
             : singular_matrix;
}

std::string_view solve(const ArrayCall& call) {
  const ArrayView& right = call.arguments[1];
  std::copy_n(right.data, call.result.size(), call.result.begin());
  const View result{call.result.data(), right.extent(0), right.shape->size() == 2 ? right.extent(1) : 1};
  return linear::solve(copied(call, call.scratch.data()), result) ? "" : singular_matrix;
}

template <bool Logarithm>
std::string_view determinant(const ArrayCall& call) {
  const auto [sign, log_magnitude] = linear::determinant(copied(call, call.scratch.data()));
  call.result[0] = Logarithm ? log_magnitude : sign * std::exp(log_magnitude);
  return {};
}

template <bool Vectors>
std::string_view eigen(const ArrayCall& call) {
  const View matrix = copied(call, Vectors ? call.result.data() : call.scratch.data());
  if (!linear::is_symmetric(matrix)) return asymmetric;
  linear::eigen_decompose(matrix, Vectors ? call.scratch.data() : call.result.data());
  return {};
}

/// By repeated squaring.
std::string_view matrix_power(const ArrayCall& call) {
  if (!(*call.arguments[1].data >= 0)) return "the power of a matrix must be at least 0";
  const View base = copied(call, call.scratch.data());
  const View result = identity_at(call.result.data(), base.rows);
  const View product{base.data + call.result.size(), base.rows, base.rows};
  const auto multiply_by_base = [&](View matrix) {
    linear::multiply(matrix, base, product);
    std::copy_n(product.data, call.result.size(), matrix.data);
  };
  for (auto power = static_cast<std::uint64_t>(*call.arguments[1].data); power > 0; power /= 2) {
    if (power % 2 == 1) multiply_by_base(result);
    if (power > 1) multiply_by_base(base);
  }
  return {};
}

}  // namespace

std::vector<ArrayFunction> matrix_functions() {
  using F = ArrayFunction;
  using enum Typing;
  return {
      {"cholesky",
       "m",
       "The lower-triangular L with L @ transpose(L) = m.",
       {F::any_array},
       F::like_first,
       real,
       square_matrices,
       cholesky,
       {.of_rows = rules::cholesky_rows},
       F::Factors::argument},
      {"cholesky_of_inverse",
       "m",
       "The Cholesky factor of the inverse of m.",
       {F::any_array},
       F::like_first,
       real,
       square_matrices,
       cholesky_of_inverse,
       {.of_rows = rules::cholesky_of_inverse},
       F::Factors::inverse},
      {"inverse",
       "m",
       "The inverse of a matrix.",
       {2},
       2,
       real,
       square_matrices,
       inverse,
       {.adjoint = rules::inverse_adjoint}},
      {"solve",
       "a, b",
       "The vector or matrix x with a @ x = b.",
       {2, F::any_array},
       F::like_last,
       real,
       solution_shape,
       solve,
       {.adjoint = rules::solve_adjoint}},
      {"determinant",
       "m",
       "The determinant.",
       {2},
       0,
       real,
       of_square<0>,
       determinant<false>,
       {.adjoint = rules::determinant_adjoint}},
      {"log_determinant",
       "m",
       "The log of the determinant's absolute value, without overflow.",
       {2},
       0,
       real,
       of_square<0>,
       determinant<true>,
       {.adjoint = rules::log_determinant_adjoint}},
      {"eigenvalues",
       "m",
       "Of a symmetric matrix, in increasing order.",
       {2},
       1,
       real,
       of_square<1>,
       eigen<false>,
       {.adjoint = rules::eigenvalues_adjoint}},
      {"eigenvectors",
       "m",
       "As columns of length 1, in the order of the eigenvalues.",
       {2},
       2,
       real,
       square_matrices,
       eigen<true>,
       {.adjoint = rules::eigenvectors_adjoint}},
      {"matrix_power",
       "m, n",
       "The product of n copies of m.",
       {2, F::whole},
       2,
       real,
       square_matrices,
       matrix_power,
       {.formula = rules::matrix_power, .adjoint = rules::matrix_power_adjoint}},
  };
}

}  // namespace hunch::stdlib
