#include "stdlib/functions/derivatives.hpp"

#include <algorithm>
#include <map>

#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace {

using S = const Symbol&;

/// The slopes of y = f(a, b), for a function that has no formula on symbols.
using Slopes = std::array<Symbol, 2> (*)(S a, S b, S y);
Slopes slopes_of(std::string_view name) {
  using Both = std::array<Symbol, 2>;
  constexpr double two_by_root_pi = 1.1283791670955125739;
  static const std::map<std::string_view, Slopes> table{
      {"%",
       [](S a, S b, S y) {
         return Both{1, (y - a) / b};
       }},
      {"round", [](S, S, S) { return Both{}; }},
      {"cbrt", [](S, S, S y) { return Both{1.0 / (3.0 * y * y)}; }},
      {"log2", [](S a, S, S) { return Both{(1 / log_two) / a}; }},
      {"log10", [](S a, S, S) { return Both{0.43429448190325182765 / a}; }},
      {"log1m_exp", [](S a, S, S) { return Both{-1.0 / expm1(-a)}; }},
      {"log_diff_exp",
       [](S a, S b, S y) {
         return Both{exp(a - y), -exp(b - y)};
       }},
      {"tan", [](S, S, S y) { return Both{1.0 + y * y}; }},
      {"asin", [](S a, S, S) { return Both{1.0 / sqrt(1.0 - a * a)}; }},
      {"acos", [](S a, S, S) { return Both{-1.0 / sqrt(1.0 - a * a)}; }},
      {"atan2",
       [](S a, S b, S) {
         return Both{b / (a * a + b * b), -a / (a * a + b * b)};
       }},
      {"hypot",
       [](S a, S b, S y) {
         return Both{a / y, b / y};
       }},
      {"sinh", [](S, S, S y) { return Both{sqrt(1.0 + y * y)}; }},
      {"cosh", [](S a, S, S) { return Both{0.5 * (expm1(a) - expm1(-a))}; }},
      {"tanh", [](S, S, S y) { return Both{1.0 - y * y}; }},
      {"asinh", [](S a, S, S) { return Both{1.0 / sqrt(a * a + 1.0)}; }},
      {"acosh", [](S a, S, S) { return Both{1.0 / sqrt(a * a - 1.0)}; }},
      {"atanh", [](S a, S, S) { return Both{1.0 / (1.0 - a * a)}; }},
      {"erf", [](S a, S, S) { return Both{two_by_root_pi * exp(-(a * a))}; }},
      {"erfc", [](S a, S, S) { return Both{-two_by_root_pi * exp(-(a * a))}; }},
      {"tgamma", [](S a, S, S y) { return Both{y * digamma(a)}; }},
      {"factorial", [](S a, S, S y) { return Both{y * digamma(a + 1.0)}; }},
      {"choose",
       [](S a, S b, S y) {
         return Both{y * (digamma(a + 1.0) - digamma(a - b + 1.0)),
                     y * (digamma(a - b + 1.0) - digamma(b + 1.0))};
       }},
  };
  const auto found = table.find(name);
  return found == table.end() ? nullptr : found->second;
}

Symbol power(const ElementFunction& function, S x, S exponent) {
  if (x->smooth && (exponent.is(0.5) || exponent.is(-0.5))) return exponent.is(0.5) ? sqrt(x) : 1.0 / sqrt(x);
  for (int whole = -4; x->smooth && whole <= 4; ++whole) {
    if (!exponent.is(whole)) continue;
    Symbol total = 1;
    for (int k = 0; k < std::abs(whole); ++k) total = total * x;
    return whole < 0 ? 1.0 / total : total;
  }
  if (x.range().lower > 0 && (x->smooth || exponent->smooth)) return exp(exponent * log(x));
  const auto raised = [&](S to) { return map_elements(function.scalar, std::array{x, to}); };
  const Symbol y = raised(exponent);
  return with_slopes(y, std::array{Slope{x, guarded_product(exponent, raised(exponent - 1.0))},
                                   Slope{exponent, guarded_product(y, log(x))}});
}

/// One instance, as the engine computes it.
symbolic::Primitive primitive_of(const ArrayFunction& function, std::span<const Shape> shapes,
                                 std::size_t width) {
  symbolic::Primitive primitive{std::string(function.name)};
  for (const Shape& shape : shapes) {
    primitive.name += to_string(shape);
    primitive.scratch += scratch_factor * size_of(shape);
  }
  primitive.run = [&function, all = std::vector(shapes.begin(), shapes.end()), width,
                   room = primitive.scratch](const double* const* x, double* out) {
    std::array<ArrayView, 3> views{};
    for (std::size_t a = 0; a < all.size(); ++a) views.at(a) = {&all[a], x[a]};
    if (!function.run({{views.data(), all.size()}, {out, width}, {out + width, room}}).empty())
      std::fill_n(out, width, not_a_number);
  };
  return primitive;
}

Symbol of_one(const ArrayFunction& function, std::span<const Shape> shapes, std::vector<Symbol> arguments,
              std::size_t width);

Symbol called(std::string_view name, const std::vector<Shape>& shapes, std::vector<Symbol> arguments,
              std::size_t width) {
  return of_one(*find_array_function(name, shapes.size()), shapes, std::move(arguments), width);
}

Symbol reversed(S x, std::size_t n) {
  return pick(x, n, [n](std::size_t i) { return n - 1 - i; });
}

Blocks raised_matrix(Blocks base, std::uint64_t exponent) {
  Blocks total = identity_matrix(base.rows);
  for (; exponent > 0; exponent /= 2, base = product(base, base)) {
    if (exponent % 2 == 1) total = product(total, base);
  }
  return total;
}

/// V (F ∘ Vᵀ V̄) Vᵀ, where F holds the reciprocal gaps between the eigenvalues.
Symbol eigenvectors_adjoint(const Blocks& m, const Blocks& vectors, S adjoint) {
  const std::size_t n = m.rows;
  const Symbol values = called("eigenvalues", {{n, n}}, {m.values}, n);
  const Symbol gaps = Blocks{values, 1, n}.spread(n) - repeated(values, n, n);
  const Symbol inner = product(transposed(vectors), m.with(adjoint)).values;
  return product(product(vectors, m.with(select(identity_matrix(n).values, 0, inner / gaps))),
                 transposed(vectors))
      .values;
}

/// The adjoint of an argument, where the first has n rows. Null for a function that has no rule.
using PullBack = decltype(symbolic::Primitive::pull_back);
PullBack pull_back_of(std::string_view name, std::size_t n) {
  using All = std::span<const Symbol>;
  const auto square = [n](S x) { return Blocks{x, 1, n, n}; };
  const auto inverse_transposed = [=](S x) {
    return transposed(square(called("inverse", {{n, n}}, {x}, n * n)));
  };
  if (name == "cumulative_sum")
    return [=](All, std::size_t, S, S adjoint) {
      return reversed(called(name, {{n}}, {reversed(adjoint, n)}, n), n);
    };
  if (name == "sort")
    return [=](All x, std::size_t, S, S adjoint) {
      return look_up(adjoint, n, called("rank", {{n}}, {x[0]}, n) - 1.0, n);
    };
  if (name == "inverse")
    return [=](All, std::size_t, S y, S adjoint) {
      return -product(product(transposed(square(y)), square(adjoint)), transposed(square(y))).values;
    };
  if (name == "determinant")
    return
        [=](All x, std::size_t, S y, S adjoint) { return inverse_transposed(x[0]).values * (adjoint * y); };
  if (name == "log_determinant")
    return [=](All x, std::size_t, S, S adjoint) { return inverse_transposed(x[0]).values * adjoint; };
  if (name == "eigenvectors")
    return [=](All x, std::size_t, S y, S adjoint) {
      return eigenvectors_adjoint(square(x[0]), square(y), adjoint);
    };
  if (name == "eigenvalues") {
    return [=](All x, std::size_t, S, S adjoint) {
      const Blocks vectors = square(called("eigenvectors", {{n, n}}, {x[0]}, n * n));
      return product(square(vectors.values * Blocks{adjoint, 1, n}.spread(n)), transposed(vectors)).values;
    };
  }
  if (name == "solve") {
    return [=](All x, std::size_t which, S y, S adjoint) {
      const Blocks solution{y, 1, n, y.size() / n};
      const Symbol right =
          called(name, {{n, n}, {n, solution.columns}}, {transposed(square(x[0])).values, adjoint}, y.size());
      return which == 1 ? right : -product(solution.with(right), transposed(solution)).values;
    };
  }
  if (name == "stationary") {
    // dπ = π dP (I - P + 1π)⁻¹
    return [=](All x, std::size_t, S y, S adjoint) {
      const Symbol right = called("solve", {{n, n}, {n}},
                                  {identity_matrix(n).values - x[0] + Blocks{y, 1, n}.spread(n), adjoint}, n);
      return product({y, 1, n}, {right, 1, 1, n}).values;
    };
  }
  return nullptr;
}

Symbol of_one(const ArrayFunction& function, std::span<const Shape> shapes, std::vector<Symbol> arguments,
              std::size_t width) {
  const std::size_t n = shapes[0].empty() ? 1 : shapes[0][0];
  const bool steps_known = arguments.back().is_constant() && arguments.back()[0] >= 1;
  const auto steps = steps_known ? static_cast<std::uint64_t>(std::min(arguments.back()[0], largest_int)) : 0;
  if (function.name == "matrix_power" && steps_known)
    return raised_matrix({arguments[0], 1, n, n}, steps).values;
  if (function.name == "marginal" && steps_known)
    return product({arguments[0], 1, 1, n}, raised_matrix({arguments[1], 1, n, n}, steps - 1)).values;
  if (function.name == "cumulative_product") {
    std::vector<Symbol> products;
    for (std::size_t i = 0; i < n; ++i)
      products.push_back(part(arguments[0], i) * (i > 0 ? products.back() : 1));
    return Blocks::of(products, 1, n).values;
  }
  for (std::size_t a = 0; a < arguments.size(); ++a)
    arguments[a] = expanded(arguments[a], size_of(shapes[a]));
  symbolic::Primitive primitive = primitive_of(function, shapes, width);
  primitive.pull_back = pull_back_of(function.name, n);
  if (primitive.pull_back || function.typing == Typing::rounding)
    return symbolic::apply(std::move(primitive), std::move(arguments), width);
  return symbolic::apply_smoothly(std::move(primitive), std::move(arguments), width);
}

}  // namespace

Symbol trace(const ElementFunction& function, std::span<const Symbol> arguments) {
  const Symbol& a = arguments.front();
  const Symbol& b = arguments.back();
  const std::string_view name = function.name;
  if (name == "^" || name == "pow") return power(function, a, b);
  if (name == "lgamma" && a->smooth) return log_gamma(a);
  if (name == "digamma") return digamma(a);
  if (name == "lbeta") return log_beta(a, b);
  if (name == "lchoose") return log_choose(a, b);
  const Slopes rule = slopes_of(name);
  if (rule == nullptr) return function.symbolic(arguments.data());
  const Symbol y =
      map_elements(function.scalar, arguments, function.partial ? Interval() : domains::finite.values);
  const auto [first, second] = rule(a, b, y);
  return with_slopes(y, std::array{Slope{a, first}, Slope{b, second}});
}

Symbol trace(const Reduction& reduction, const Blocks& array) {
  if (reduction.name == "sum") return array.sums();
  if (reduction.name == "log_sum_exp") return row_log_sums(array.values, array.count, array.width());
  // By halves, with the odd one out kept apart.
  std::optional<Symbol> rest;
  const auto combine = [&](S a, S b) { return trace(*reduction.combine, std::array{a, b}); };
  Blocks left{array.values, array.count, array.width()};
  for (; left.rows > 1; left.rows /= 2) {
    if (left.rows % 2 == 1) rest = rest ? combine(*rest, left.at(left.rows - 1)) : left.at(left.rows - 1);
    const std::size_t half = left.rows / 2;
    const auto side = [&](std::size_t first) {
      return pick(left.values, left.count * half,
                  [&](std::size_t i) { return i / half * left.rows + first + i % half; });
    };
    left.values = combine(side(0), side(half));
  }
  return rest ? combine(left.values, *rest) : left.values;
}

Symbol trace(const ArrayFunction& function, std::span<const Shape> shapes, std::span<const Blocks> arguments,
             std::size_t count, std::size_t width) {
  const std::string_view name = function.name;
  const std::size_t last = shapes[0].empty() ? 1 : shapes[0].back();
  const std::size_t rows = count * width / last;
  if (name == "normalize" || name == "softmax") {
    const Symbol x = arguments[0].spread(count);
    return name == "softmax" ? exp(x - repeated(row_log_sums(x, rows, last), rows, last))
                             : x * repeated(1.0 / row_sums(x, rows, last), rows, last);
  }
  if (name == "cholesky" || name == "cholesky_of_inverse") {
    const Blocks matrices{arguments[0].spread(count), rows / last, last, last};
    if (name == "cholesky") return cholesky(matrices).spread(matrices.count);
    // With J the reversal and J A J = M Mᵀ, it is J M⁻ᵀ J.
    const auto flipped = [n = last * last](const Blocks& m) {
      return m.with(pick(m.values, m.count * n, [n](std::size_t i) { return i - i % n + (n - 1 - i % n); }));
    };
    return flipped(solve_transposed(cholesky(flipped(matrices)), identity_matrix(last)))
        .spread(matrices.count);
  }
  std::vector<Symbol> results;
  for (std::size_t i = 0; i < count; ++i) {
    std::vector<Symbol> own(arguments.size());
    std::ranges::transform(arguments, own.begin(),
                           [i](const Blocks& argument) { return argument.instance(i).values; });
    results.push_back(of_one(function, shapes, std::move(own), width));
  }
  return joined(results, std::vector(count, width));
}

}  // namespace hunch::stdlib
