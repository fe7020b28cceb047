// The maps onto intervals, simplexes and matrices, with their Jacobians.
#include "runtime/density/bijectors.hpp"

#include <cmath>

namespace hunch::density {
namespace {

using stdlib::Geometry;

/// softmax(v), where a reflection maps the free reals onto the v that sum to 0. No component is then special.
Constrained onto_simplex(const Blocks& free) {
  const std::size_t width = free.rows + 1;
  const std::size_t size = free.count * width;
  const double root = std::sqrt(static_cast<double>(width));
  stdlib::Sparse padding;
  std::vector<double> shares(size);
  for (std::size_t i = 0; i < size; ++i) {
    const bool last = i % width == free.rows;
    padding.columns.push_back({last ? 1U : 0U, static_cast<std::uint32_t>(i - i / width)});
    shares[i] = 1 / (last ? root : root * (root + 1));
  }
  const Symbol v = linear_map({free.values, 0}, std::move(padding)) -
                   repeated(free.sums(), free.count, width) * Symbol(std::move(shares));
  const Symbol log_totals = log(row_sums(exp(v), free.count, width));
  return {exp(v - repeated(log_totals, free.count, width)),
          static_cast<double>(free.count) * std::log(root) -
              static_cast<double>(width) * sum(log_totals, free.count)};
}

Symbol from_simplex(const Blocks& x) {
  const std::size_t width = x.width();
  const Blocks logs = x.with(log(x.values));
  const Blocks v = x.with(logs.values - repeated(logs.sums() / static_cast<double>(width), x.count, width));
  const Symbol firsts =
      pick(v.values, x.count * (width - 1), [&](std::size_t i) { return i + i / (width - 1); });
  return firsts - repeated(v.at(width - 1), x.count, width - 1) / (std::sqrt(static_cast<double>(width)) + 1);
}

/// L Lᵀ. A covariance has the logs of L's diagonal free; a correlation matrix the inverse tanh of its partial
/// correlations.
Constrained onto_matrix(const Blocks& free, Geometry geometry, std::size_t order) {
  std::vector<Symbol> root(order * order);
  Symbol log_jacobian = geometry == Geometry::covariance ? static_cast<double>(order) * log_two : 0;
  std::size_t next = 0;
  for (std::size_t row = 0; row < order; ++row) {
    Symbol log_rest = 0;  // of the length of the row
    for (std::size_t k = 0; k < row; ++k) {
      const Symbol u = root[row * order + k] = free.at(next++);
      if (geometry == Geometry::covariance) continue;
      root[row * order + k] = (2.0 * inv_logit(2.0 * u) - 1.0) * exp(log_rest);
      const Symbol log_sech = u + log_two - log1p_exp(2.0 * u);
      log_rest = log_rest + log_sech;
      log_jacobian = log_jacobian + static_cast<double>(order - k) * log_sech;
    }
    if (geometry == Geometry::covariance) {
      log_rest = free.at(next++);
      log_jacobian = log_jacobian + static_cast<double>(order - row + 1) * log_rest;
    }
    root[row * order + row] = exp(log_rest);
  }
  const Blocks lower = Blocks::of(root, free.count, order, order);
  const Blocks square = product(lower, transposed(lower));
  stdlib::Sparse symmetric;
  for (std::size_t i = 0; i < free.count * order * order; ++i) {
    const std::size_t row = i / order % order;
    const std::size_t column = i % order;
    const std::size_t source =
        i - row * order - column + std::max(row, column) * order + std::min(row, column);
    symmetric.columns.push_back(
        {row == column && geometry == Geometry::correlation ? 1U : 0U, static_cast<std::uint32_t>(source)});
  }
  return {linear_map({square.spread(free.count), 1}, std::move(symmetric)), sum(log_jacobian, free.count)};
}

Symbol from_matrix(const Blocks& x, Geometry geometry) {
  const Blocks root = cholesky(x.as_square());
  std::vector<Symbol> free;
  for (std::size_t row = 0; row < root.rows; ++row) {
    Symbol rest = 1;
    for (std::size_t k = 0; k < row; ++k) {
      const Symbol element = root.at(row, k);
      free.push_back(geometry == Geometry::covariance
                         ? element
                         : 0.5 * log((sqrt(rest) + element) / (sqrt(rest) - element)));
      rest = rest - element * element;
    }
    if (geometry == Geometry::covariance) free.push_back(log(root.at(row, row)));
  }
  return Blocks::of(free, x.count, free.size()).spread(x.count);
}

}  // namespace

Constrained constrain(const Symbol& free, const Bounds& bounds) {
  const auto& [lower, upper] = bounds;
  if (lower.is(-infinity) && upper.is(infinity)) return {free, 0};
  if (lower.is(-infinity) || upper.is(infinity))
    return {upper.is(infinity) ? lower + exp(free) : upper - exp(free), sum(free, free.size())};
  return {lower + (upper - lower) * inv_logit(free),
          sum(log(upper - lower) + free - 2.0 * log1p_exp(free), free.size())};
}

Symbol unconstrain(const Symbol& values, const Bounds& bounds) {
  const auto& [lower, upper] = bounds;
  if (lower.is(-infinity)) return upper.is(infinity) ? values : log(upper - values);
  return upper.is(infinity) ? log(values - lower) : log(values - lower) - log(upper - values);
}

std::size_t free_size(Geometry geometry, std::size_t width) {
  const std::size_t order = Blocks{0, 1, width}.as_square().rows;
  return geometry == Geometry::simplex      ? width - 1
         : geometry == Geometry::covariance ? order * (order + 1) / 2
                                            : order * (order - 1) / 2;
}

Constrained constrain(const Blocks& free, Geometry geometry, std::size_t width) {
  return geometry == Geometry::simplex ? onto_simplex(free)
                                       : onto_matrix(free, geometry, Blocks{0, 1, width}.as_square().rows);
}

Symbol unconstrain(const Blocks& values, Geometry geometry) {
  return geometry == Geometry::simplex ? from_simplex(values) : from_matrix(values, geometry);
}

}  // namespace hunch::density
