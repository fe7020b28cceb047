// Products, Cholesky factors and triangular solves on symbols, with their derivatives.
#include "stdlib/symbolic/blocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "stdlib/math/linear.hpp"
#include "stdlib/simd/matrices.hpp"
#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace {

bool is_small(std::size_t operations, std::size_t count) { return operations <= (count < 4 ? 64 : 4096); }

/// A product in registers costs a third of an operation on an array.
double dense_work(std::size_t products, std::size_t elements) {
  return static_cast<double>(products) / 3 + 4 * static_cast<double>(elements);
}

std::vector<Symbol> components_of(const Blocks& m) {
  std::vector<Symbol> all;
  for (std::size_t k = 0; k < m.width(); ++k) all.push_back(m.at(k / m.columns, k % m.columns));
  return all;
}

/// `one(i)` gives instance i.
template <class One>
Blocks one_by_one(std::size_t count, std::size_t rows, std::size_t columns, One one) {
  std::vector<Symbol> results;
  for (std::size_t i = 0; i < count; ++i) results.push_back(one(i).values);
  return {joined(results, std::vector(count, rows * columns)), count, rows, columns};
}

linear::View view_of(const double* data, std::size_t rows, std::size_t columns) {
  return {const_cast<double*>(data), rows, columns};
}

Symbol whole(const Blocks& m) { return expanded(m.values, m.width()); }

/// Clears what is above the diagonal.
Blocks lower_part(const Blocks& m) {
  std::vector<double> mask(m.width());
  for (std::size_t k = 0; k < mask.size(); ++k) mask[k] = k % m.rows <= k / m.rows ? 1 : 0;
  return m.with(m.values * Symbol(std::move(mask)));
}

/// The vectors of all instances as the columns of one matrix; and back.
Blocks side_by_side(const Blocks& vectors) {
  return transposed({vectors.values, 1, vectors.count, vectors.rows});
}
Blocks as_vectors(const Blocks& m) { return {transposed(m).values, m.columns, m.rows}; }

/// C m, as a function of m.
symbolic::LinearForm left_product(const Symbol& matrix, std::size_t inner, std::size_t columns) {
  return {matrix, inner, [=](std::size_t element, std::size_t k) {
            return symbolic::LinearForm::Term{k * columns + element % columns, element / columns * inner + k};
          }};
}

Blocks solved(const Blocks& lower, const Blocks& m, bool transposing) {
  const std::size_t count = std::max(lower.count, m.count);
  const std::size_t n = m.rows;
  const std::size_t width = m.columns;
  constexpr std::size_t largest_shared = 5;  // one larger factor serves all instances better as a whole
  if (is_small(n * m.width(), count) && (lower.count > 1 || n <= largest_shared)) {
    std::vector<Symbol> x = components_of(m);
    for (std::size_t step = 0; step < n; ++step) {
      const std::size_t i = transposing ? n - 1 - step : step;
      const Symbol inverse = 1.0 / lower.at(i, i);
      for (std::size_t c = 0; c < width; ++c) {
        for (std::size_t k = transposing ? i + 1 : 0; k < (transposing ? n : i); ++k)
          x[i * width + c] =
              x[i * width + c] - x[k * width + c] * (transposing ? lower.at(k, i) : lower.at(i, k));
        x[i * width + c] = x[i * width + c] * inverse;
      }
    }
    return Blocks::of(x, count, n, width);
  }
  if (count > 1 && lower.count == 1 && width == 1)
    return as_vectors(solved(lower, side_by_side(m), transposing));
  if (count > 1)
    return one_by_one(count, n, width,
                      [&](std::size_t i) { return solved(lower.instance(i), m.instance(i), transposing); });
  const auto run = [=](const double* const* x, double* out) {
    std::copy_n(x[1], n * width, out);
    (transposing ? linear::solve_transposed : linear::solve_lower)(view_of(x[0], n, n), {out, n, width});
  };
  const auto pull_back = [=](std::span<const Symbol> x, std::size_t which, const Symbol& result,
                             const Symbol& adjoint) {
    const Blocks right = solved({x[0], 1, n, n}, {adjoint, 1, n, width}, !transposing);
    if (which == 1) return right.values;
    return -lower_part(transposing ? product(right.with(result), transposed(right))
                                   : product(right, transposed(right.with(result))))
                .values;
  };
  const auto linear_form = [=](std::span<const Symbol> x, std::size_t /*which*/) {
    return left_product(solved({x[0], 1, n, n}, identity_matrix(n), transposing).values, n, width);
  };
  return m.with(symbolic::apply({.name = fmt::format("solve {} {}", transposing, n),
                                 .run = run,
                                 .pull_back = pull_back,
                                 .linear_in = 2,
                                 .linear_form = linear_form,
                                 .work = dense_work(n * m.width() / 2, n * n + m.width())},
                                {whole(lower), whole(m)}, m.width()));
}

/// Copies one triangle of a matrix into the other triangle of `to`, whose remainder stays as it is.
void flip_triangle(const double* from, double* to, std::size_t n, bool from_lower) {
  constexpr std::size_t tile = 8;
  for (std::size_t first = 0; first < n; first += tile) {
    const std::size_t end = std::min(first + tile, n);
    for (std::size_t i = first; i < n; ++i) {
      for (std::size_t j = first; j < std::min(end, i + 1); ++j)
        from_lower ? to[j * n + i] = from[i * n + j] : to[i * n + j] = from[j * n + i];
    }
  }
}

/// The adjoint of the lower triangle of a matrix, from that of its factor.
Symbol factor_adjoint(const Symbol& factor, const Symbol& adjoint, std::size_t n) {
  const auto run = [n](const double* const* x, double* out) {
    double* const upper = out + n * n;
    flip_triangle(x[0], upper, n, true);
    flip_triangle(x[1], upper + n * n, n, true);
    simd::pull_back_elimination(upper, upper + n * n, n, n);
    flip_triangle(upper + n * n, out, n, false);  // the rest stays 0
  };
  return symbolic::apply({.name = "adjoint of cholesky",
                          .run = run,
                          .scratch = 2 * n * n,
                          .work = dense_work(n * n * n / 3, 2 * n * n)},
                         {factor, adjoint}, n * n);
}

}  // namespace

Blocks Blocks::of(std::span<const Symbol> components, std::size_t count, std::size_t rows,
                  std::size_t columns) {
  if (std::ranges::all_of(components, [](const Symbol& component) { return component.size() == 1; }))
    count = 1;
  Sparse matrix;
  for (std::uint32_t i = 0; i < count; ++i) {
    for (std::uint32_t k = 0; k < components.size(); ++k) matrix.columns.push_back({k, i});
  }
  return {linear_map(components, std::move(matrix)), count, rows, columns};
}

Symbol Blocks::at(std::size_t row, std::size_t column) const {
  return width() == 1
             ? values
             : pick(values, count, [&](std::size_t i) { return i * width() + row * columns + column; });
}

Blocks Blocks::instance(std::size_t i) const {
  return count == 1 ? *this : Blocks{part(values, i * width(), width()), 1, rows, columns};
}

Symbol Blocks::spread(std::size_t instances) const {
  return count == instances ? values
                            : pick(values, instances * width(), [&](std::size_t i) { return i % width(); });
}

Blocks Blocks::as_square() const {
  const auto order = static_cast<std::size_t>(std::lround(std::sqrt(static_cast<double>(width()))));
  return {values, count, order, order};
}

Symbol component_at(const Blocks& vectors, const Symbol& positions, std::size_t count) {
  std::vector<double> starts(vectors.count);
  for (std::size_t i = 0; i < starts.size(); ++i) starts[i] = static_cast<double>(i * vectors.width());
  const Symbol places = select(positions >= 0.0 && positions < static_cast<double>(vectors.width()),
                               positions + Symbol(std::move(starts)), -1);
  return look_up(vectors.values, vectors.count * vectors.width(), places, std::max(count, vectors.count));
}

Blocks operator+(const Blocks& a, const Blocks& b) {
  const std::size_t count = std::max(a.count, b.count);
  return {a.spread(count) + b.spread(count), count, a.rows, a.columns};
}

Blocks operator-(const Blocks& a, const Blocks& b) { return a + b.with(-b.values); }

Blocks transposed(const Blocks& m) {
  const auto source = [&](std::size_t i) {
    return i - i % m.width() + i % m.width() % m.rows * m.columns + i % m.width() / m.rows;
  };
  return {pick(m.values, m.count * m.width(), source), m.count, m.columns, m.rows};
}

Blocks diagonal(const Blocks& m) {
  return {pick(m.values, m.count * m.rows,
               [&](std::size_t i) { return i / m.rows * m.width() + i % m.rows * (m.rows + 1); }),
          m.count, m.rows};
}

Blocks identity_matrix(std::size_t order) {
  std::vector<double> values(order * order);
  for (std::size_t k = 0; k < order; ++k) values[k * (order + 1)] = 1;
  return {Symbol(std::move(values)), 1, order, order};
}

Blocks product(const Blocks& a, const Blocks& b) {
  const std::size_t count = std::max(a.count, b.count);
  const std::size_t rows = a.rows;
  const std::size_t inner = a.columns;
  const std::size_t columns = b.columns;
  const std::size_t all_rows = a.count * rows;
  if (b.count == 1 && columns == 1 && all_rows >= 8 && a.values.is_constant()) {
    // A sum of columns, which can join the loop of what follows.
    const Blocks matrix{a.values, all_rows, inner};
    Symbol total = 0;
    for (std::size_t k = 0; k < inner; ++k) total = total + matrix.at(k) * b.at(k);
    return {total, count, rows};
  }
  if (a.count == 1 && rows == 1 && b.count * columns >= 8 && b.values.is_constant())
    return {product(transposed(b), transposed(a)).values, count, 1, columns};
  if (rows * columns == 1) return {row_sums(a.spread(count) * b.spread(count), count, inner), count};
  if (is_small(rows * inner * columns, count)) {
    const std::vector<Symbol> left = components_of(a);
    const std::vector<Symbol> right = components_of(b);
    std::vector<Symbol> sums(rows * columns);
    for (std::size_t i = 0; i < sums.size(); ++i) {
      for (std::size_t k = 0; k < inner; ++k)
        sums[i] = sums[i] + left[i / columns * inner + k] * right[k * columns + i % columns];
    }
    return Blocks::of(sums, count, rows, columns);
  }
  if (count > 1 && b.count == 1)
    return {product({a.values, 1, all_rows, inner}, b).values, count, rows, columns};
  if (count > 1 && a.count == 1 && columns == 1) return as_vectors(product(a, side_by_side(b)));
  if (count > 1)
    return one_by_one(count, rows, columns,
                      [&](std::size_t i) { return product(a.instance(i), b.instance(i)); });
  const auto run = [=](const double* const* x, double* out) {
    linear::multiply(view_of(x[0], rows, inner), view_of(x[1], inner, columns), {out, rows, columns});
  };
  const auto pull_back = [=](std::span<const Symbol> x, std::size_t which, const Symbol& /*result*/,
                             const Symbol& adjoint) {
    const Blocks outer{adjoint, 1, rows, columns};
    return (which == 0 ? product(outer, transposed({x[1], 1, inner, columns}))
                       : product(transposed({x[0], 1, rows, inner}), outer))
        .values;
  };
  const auto linear_form = [=](std::span<const Symbol> x, std::size_t which) {
    if (which == 1) return left_product(x[0], inner, columns);
    return symbolic::LinearForm{
        x[1], inner, [=](std::size_t element, std::size_t k) {
          return symbolic::LinearForm::Term{element / columns * inner + k, k * columns + element % columns};
        }};
  };
  return {symbolic::apply({.name = fmt::format("product {}", inner),
                           .run = run,
                           .pull_back = pull_back,
                           .linear_in = 3,
                           .linear_form = linear_form,
                           .work = dense_work(rows * inner * columns, rows * columns + a.width() / 4)},
                          {whole(a), whole(b)}, rows * columns),
          1, rows, columns};
}

Blocks cholesky(const Blocks& m) {
  const std::size_t n = m.rows;
  if (is_small(n * m.width(), m.count)) {
    std::vector<Symbol> root(m.width());
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        Symbol rest = m.at(i, j);
        for (std::size_t k = 0; k < j; ++k) rest = rest - root[i * n + k] * root[j * n + k];
        root[i * n + j] = i == j ? sqrt(rest) : rest / root[j * n + j];
      }
    }
    return Blocks::of(root, m.count, n, n);
  }
  if (m.count > 1) return one_by_one(m.count, n, n, [&](std::size_t i) { return cholesky(m.instance(i)); });
  const auto run = [n](const double* const* x, double* out) {
    double* const upper = out + n * n;
    flip_triangle(x[0], upper, n, true);
    simd::eliminate(upper, n, n);
    flip_triangle(upper, out, n, false);
    for (std::size_t i = 0; i < n; ++i) std::fill(out + i * (n + 1) + 1, out + (i + 1) * n, 0.0);
    if (!(out[n * n - 1] > 0)) std::fill_n(out, n * n, not_a_number);  // a failure reaches the last pivot
  };
  const auto pull_back = [n](std::span<const Symbol> /*x*/, std::size_t /*which*/, const Symbol& result,
                             const Symbol& adjoint) { return factor_adjoint(result, adjoint, n); };
  return m.with(symbolic::apply({.name = "cholesky",
                                 .run = run,
                                 .scratch = n * n,
                                 .pull_back = pull_back,
                                 .work = dense_work(n * n * n / 6, n * n)},
                                {whole(m)}, m.width()));
}

Blocks solve_lower(const Blocks& lower, const Blocks& m) { return solved(lower, m, false); }
Blocks solve_transposed(const Blocks& lower, const Blocks& m) { return solved(lower, m, true); }

}  // namespace hunch::stdlib
