// Traces a function by what its entry declares, and the rules that entries name.
#include "stdlib/functions/derivatives.hpp"

#include <algorithm>
#include <cmath>

#include "stdlib/math/special.hpp"
#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace {

using S = const Symbol&;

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
              std::size_t width) {
  const std::size_t n = shapes[0].empty() ? 1 : shapes[0][0];
  const Derivative& derivative = function.derivative;
  if (const auto result = derivative.formula != nullptr ? derivative.formula({arguments, n}) : std::nullopt)
    return *result;
  for (std::size_t a = 0; a < arguments.size(); ++a)
    arguments[a] = expanded(arguments[a], size_of(shapes[a]));
  symbolic::Primitive primitive = primitive_of(function, shapes, width);
  if (derivative.adjoint != nullptr) {
    primitive.pull_back = [rule = derivative.adjoint, n](std::span<const Symbol> x, std::size_t which, S y,
                                                         S adjoint) {
      return rule({x, n}, which, y, adjoint);
    };
  }
  if (primitive.pull_back || function.continuity() == Continuity::steps)
    return symbolic::apply(std::move(primitive), std::move(arguments), width);
  return symbolic::apply_smoothly(std::move(primitive), std::move(arguments), width);
}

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

Blocks square_of(const Derivative::Call& call, S x) { return {x, 1, call.n, call.n}; }

Symbol inverse_transposed(const Derivative::Call& call) {
  const std::size_t n = call.n;
  return transposed(square_of(call, called("inverse", {{n, n}}, {call.arguments[0]}, n * n))).values;
}

/// The last argument, if it is known and at least 1.
std::optional<std::uint64_t> known_steps(const Derivative::Call& call) {
  S steps = call.arguments.back();
  if (!steps.is_constant() || !(steps[0] >= 1)) return std::nullopt;
  return static_cast<std::uint64_t>(std::min(steps[0], largest_int));
}

}  // namespace

Symbol trace(const ElementFunction& function, std::span<const Symbol> arguments) {
  const Symbol& a = arguments.front();
  const Symbol& b = arguments.back();
  if (function.partials == nullptr) return function.symbolic(arguments.data());
  const Symbol y =
      map_elements(function.scalar, arguments, function.partial ? Interval() : domains::finite.values);
  const auto [first, second] = function.partials(a, b, y);
  return with_partials(y, std::array{Partial{a, first}, Partial{b, second}});
}

Symbol trace(const Reduction& reduction, const Blocks& array) {
  if (reduction.combine->operation == Operation::add) return array.sums();
  if (reduction.combine->operation == Operation::log_add_exp)
    return row_log_sums(array.values, array.count, array.width());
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
  if (function.derivative.of_rows != nullptr) {
    const std::size_t length = shapes[0].empty() ? 1 : shapes[0].back();
    return function.derivative.of_rows(arguments[0].spread(count), count * width / length, length);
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

namespace rules {

Symbol power(const Symbol* arguments) {
  S x = arguments[0];
  S exponent = arguments[1];
  if (x->smooth && (exponent.is(0.5) || exponent.is(-0.5))) return exponent.is(0.5) ? sqrt(x) : 1.0 / sqrt(x);
  for (int whole = -4; x->smooth && whole <= 4; ++whole) {
    if (!exponent.is(whole)) continue;
    Symbol total = 1;
    for (int k = 0; k < std::abs(whole); ++k) total = total * x;
    return whole < 0 ? 1.0 / total : total;
  }
  if (x.range().lower > 0 && (x->smooth || exponent->smooth)) return exp(exponent * log(x));
  const auto raised = [&](S to) {
    return map_elements([](const double* at) { return std::pow(at[0], at[1]); }, std::array{x, to});
  };
  const Symbol y = raised(exponent);
  return with_partials(y, std::array{Partial{x, guarded_product(exponent, raised(exponent - 1.0))},
                                     Partial{exponent, guarded_product(y, log(x))}});
}

/// What is not smooth may be an index, and keeps the rounding of the scalar function.
Symbol log_gamma(const Symbol* arguments) {
  S x = arguments[0];
  return x->smooth ? stdlib::log_gamma(x) : each([](double at) { return stdlib::log_gamma(at); }, x);
}

Symbol normalize(S x, std::size_t rows, std::size_t length) {
  return x * repeated(1.0 / row_sums(x, rows, length), rows, length);
}

Symbol softmax(S x, std::size_t rows, std::size_t length) {
  return exp(x - repeated(row_log_sums(x, rows, length), rows, length));
}

Symbol cholesky_rows(S x, std::size_t rows, std::size_t length) {
  return cholesky({x, rows / length, length, length}).spread(rows / length);
}

/// With J the reversal and J A J = M Mᵀ, it is J M⁻ᵀ J.
Symbol cholesky_of_inverse(S x, std::size_t rows, std::size_t length) {
  const Blocks matrices{x, rows / length, length, length};
  const auto flipped = [n = length * length](const Blocks& m) {
    return m.with(pick(m.values, m.count * n, [n](std::size_t i) { return i - i % n + (n - 1 - i % n); }));
  };
  return flipped(solve_transposed(cholesky(flipped(matrices)), identity_matrix(length)))
      .spread(matrices.count);
}

std::optional<Symbol> matrix_power(const Derivative::Call& call) {
  const std::optional<std::uint64_t> steps = known_steps(call);
  if (!steps) return std::nullopt;
  return raised_matrix(square_of(call, call.arguments[0]), *steps).values;
}

std::optional<Symbol> marginal(const Derivative::Call& call) {
  const std::optional<std::uint64_t> steps = known_steps(call);
  if (!steps) return std::nullopt;
  return product({call.arguments[0], 1, 1, call.n},
                 raised_matrix(square_of(call, call.arguments[1]), *steps - 1))
      .values;
}

std::optional<Symbol> cumulative_product(const Derivative::Call& call) {
  std::vector<Symbol> products;
  for (std::size_t i = 0; i < call.n; ++i)
    products.push_back(part(call.arguments[0], i) * (i > 0 ? products.back() : 1));
  return Blocks::of(products, 1, call.n).values;
}

Symbol cumulative_sum_adjoint(const Derivative::Call& call, std::size_t /*which*/, S /*y*/, S adjoint) {
  const std::size_t n = call.n;
  return reversed(called("cumulative_sum", {{n}}, {reversed(adjoint, n)}, n), n);
}

Symbol sort_adjoint(const Derivative::Call& call, std::size_t /*which*/, S /*y*/, S adjoint) {
  const std::size_t n = call.n;
  return look_up(adjoint, n, called("rank", {{n}}, {call.arguments[0]}, n) - 1.0, n);
}

Symbol inverse_adjoint(const Derivative::Call& call, std::size_t /*which*/, S y, S adjoint) {
  return -product(product(transposed(square_of(call, y)), square_of(call, adjoint)),
                  transposed(square_of(call, y)))
              .values;
}

Symbol determinant_adjoint(const Derivative::Call& call, std::size_t /*which*/, S y, S adjoint) {
  return inverse_transposed(call) * (adjoint * y);
}

Symbol log_determinant_adjoint(const Derivative::Call& call, std::size_t /*which*/, S /*y*/, S adjoint) {
  return inverse_transposed(call) * adjoint;
}

/// V (F ∘ Vᵀ V̄) Vᵀ, where F holds the reciprocal gaps between the eigenvalues.
Symbol eigenvectors_adjoint(const Derivative::Call& call, std::size_t /*which*/, S y, S adjoint) {
  const std::size_t n = call.n;
  const Blocks vectors = square_of(call, y);
  const Symbol values = called("eigenvalues", {{n, n}}, {call.arguments[0]}, n);
  const Symbol gaps = Blocks{values, 1, n}.spread(n) - repeated(values, n, n);
  const Symbol inner = product(transposed(vectors), square_of(call, adjoint)).values;
  return product(product(vectors, square_of(call, select(identity_matrix(n).values, 0, inner / gaps))),
                 transposed(vectors))
      .values;
}

Symbol eigenvalues_adjoint(const Derivative::Call& call, std::size_t /*which*/, S /*y*/, S adjoint) {
  const std::size_t n = call.n;
  const Blocks vectors = square_of(call, called("eigenvectors", {{n, n}}, {call.arguments[0]}, n * n));
  return product(square_of(call, vectors.values * Blocks{adjoint, 1, n}.spread(n)), transposed(vectors))
      .values;
}

Symbol solve_adjoint(const Derivative::Call& call, std::size_t which, S y, S adjoint) {
  const std::size_t n = call.n;
  const Blocks solution{y, 1, n, y.size() / n};
  const Symbol right = called("solve", {{n, n}, {n, solution.columns}},
                              {transposed(square_of(call, call.arguments[0])).values, adjoint}, y.size());
  return which == 1 ? right : -product(solution.with(right), transposed(solution)).values;
}

/// dπ = π dP (I - P + 1π)⁻¹
Symbol stationary_adjoint(const Derivative::Call& call, std::size_t /*which*/, S y, S adjoint) {
  const std::size_t n = call.n;
  const Symbol right =
      called("solve", {{n, n}, {n}},
             {identity_matrix(n).values - call.arguments[0] + Blocks{y, 1, n}.spread(n), adjoint}, n);
  return product({y, 1, n}, {right, 1, 1, n}).values;
}

}  // namespace rules
}  // namespace hunch::stdlib
