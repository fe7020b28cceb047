// Traces a function by what its entry declares, and the rules that entries name.
#include "stdlib/functions/derivatives.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "stdlib/base/assertion.hpp"
#include "stdlib/math/special.hpp"
#include "stdlib/symbolic/node.hpp"
#include "stdlib/symbolic/recurrence.hpp"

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
  primitive.steps = function.continuity() == Continuity::steps;
  return symbolic::apply(std::move(primitive), std::move(arguments), width,
                         derivative.may_be_infinite ? Interval() : domains::finite.values);
}

Symbol called(std::string_view name, const std::vector<Shape>& shapes, std::vector<Symbol> arguments,
              std::size_t width) {
  return of_one(*find_array_function(name, shapes.size()), shapes, std::move(arguments), width);
}

/// A power of a base of either sign, in vector kernels.
Symbol raised(S x, S exponent) {
  const Symbol parity = exponent - 2.0 * floor(0.5 * exponent);
  const Symbol of_negative = select(parity == 0.0, 1, select(parity == 1.0, -1, not_a_number));
  return exp(guarded_product(exponent, log(abs(x)))) * select(x < 0.0, of_negative, 1);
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

}  // namespace

Symbol trace(const ElementFunction& function, std::span<const Symbol> arguments) {
  if (function.symbolic != nullptr) return function.symbolic(arguments.data());
  Calculus calculus{.name = std::string(function.name), .steps = function.continuity == Continuity::steps};
  if (function.partials != nullptr) {
    calculus.slope = [rule = function.partials](std::span<const Symbol> x, std::size_t which, S y) {
      return rule(x.front(), x.back(), y).at(which);
    };
  }
  return map_elements(function.scalar, arguments, function.partial ? Interval() : domains::finite.values,
                      std::move(calculus));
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
  HUNCH_ASSERT(count == 1);
  std::vector<Symbol> own(arguments.size());
  std::ranges::transform(arguments, own.begin(), &Blocks::values);
  return of_one(function, shapes, std::move(own), width);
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
  if (!x->smooth && !exponent->smooth)
    return each([](double base, double to) { return std::pow(base, to); }, x, exponent);
  if (x.range().lower > 0) return exp(exponent * log(x));
  // These slopes hold at x = 0 too.
  const Symbol y = raised(x, exponent);
  return with_partials(y, std::array{Partial{x, guarded_product(exponent, raised(x, exponent - 1.0))},
                                     Partial{exponent, guarded_product(y, log(x))}});
}

/// What is not smooth may be an index, and keeps the rounding of the scalar function.
Symbol log_gamma(const Symbol* arguments) {
  S x = arguments[0];
  return x->smooth ? stdlib::log_gamma(x) : each([](double at) { return stdlib::log_gamma(at); }, x);
}

/// Along whichever is longer: all rows at once, or each row by itself.
Symbol cumulative_sum(S x, std::size_t rows, std::size_t length) {
  const Blocks all{x, rows, length};
  std::vector<Symbol> parts;
  if (rows < length) {
    for (std::size_t i = 0; i < rows; ++i)
      parts.push_back(part(LinearRecurrence{1, all.instance(i).values, 0, length}.states(), 1, length));
    return joined(parts, std::vector(rows, length));
  }
  for (std::size_t k = 0; k < length; ++k) parts.push_back(all.at(k) + (k > 0 ? parts.back() : 0));
  return Blocks::of(parts, rows, length).spread(rows);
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
  S steps = call.arguments[1];
  if (!steps.is_constant() || !(steps[0] >= 0)) return std::nullopt;
  return raised_matrix(square_of(call, call.arguments[0]),
                       static_cast<std::uint64_t>(std::min(steps[0], largest_int)))
      .values;
}

std::optional<Symbol> marginal(const Derivative::Call& call) {
  const std::size_t n = call.n;
  const Symbol stride =
      called("matrix_power", {{n, n}, {}}, {call.arguments[1], call.arguments[2] - 1.0}, n * n);
  return product({call.arguments[0], 1, 1, n}, square_of(call, stride)).values;
}

std::optional<Symbol> cumulative_product(const Derivative::Call& call) {
  std::vector<Symbol> products;
  for (std::size_t i = 0; i < call.n; ++i)
    products.push_back(part(call.arguments[0], i) * (i > 0 ? products.back() : 1));
  return Blocks::of(products, 1, call.n).values;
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

/// Σ (Aᵀ)ⁱ Ȳ (Aᵀ)ᵏ⁻¹⁻ⁱ, which is the upper right block of [Aᵀ Ȳ; 0 Aᵀ]ᵏ.
Symbol matrix_power_adjoint(const Derivative::Call& call, std::size_t /*which*/, S /*y*/, S adjoint) {
  const auto n = static_cast<std::uint32_t>(call.n);
  Sparse blocks;
  for (std::uint32_t i = 0; i < 2 * n; ++i) {
    for (std::uint32_t j = 0; j < 2 * n; ++j)
      blocks.columns.push_back(i / n == j / n ? Sparse::Column{0, j % n * n + i % n}
                               : i < j        ? Sparse::Column{1, i * n + j % n}
                                              : Sparse::Column{2, 0});
  }
  const std::size_t order = 2 * call.n;
  const Symbol power = called(
      "matrix_power", {{order, order}, {}},
      {linear_map({call.arguments[0], adjoint, 0}, std::move(blocks)), call.arguments[1]}, order * order);
  return pick(power, call.n * n, [&](std::size_t k) { return k / n * order + n + k % n; });
}

/// In each open state i, Σⱼ Pᵢⱼ (Yᵢ - Yⱼ) is constant. The other states are the target, absorbing, or have a
/// Y of 0 or ∞, and keep it. So with the jump chain J among the open states and Λ = (I - J)⁻ᵀ Ȳ, the adjoint
/// of Pᵢⱼ is Λᵢ · (Yⱼ - Yᵢ) over the probability of leaving i.
Symbol arrival_adjoint(const Derivative::Call& call, std::size_t /*which*/, S y, S adjoint) {
  const std::size_t n = call.n;
  const std::size_t m = y.size() / n;
  const Blocks finite{select(y < infinity, y, 0), 1, n, m};
  const Symbol moves = select(identity_matrix(n).values, 0, call.arguments[0]);
  const Symbol leaving = row_sums(moves, n, n);
  Symbol open = leaving > 0.0 && row_sums(finite.values, n, m) > 0.0;
  if (call.arguments.size() == 2) {
    std::vector<double> states(n);
    std::iota(states.begin(), states.end(), 1.0);
    open = open && Symbol(std::move(states)) != call.arguments[1];
  }
  const Symbol stays = select(open, 1.0 / leaving, 0);
  const Blocks system = square_of(call, identity_matrix(n).values - moves * repeated(stays, n, n));
  const Symbol visits =
      called("solve", {{n, n}, {n, m}}, {transposed(system).values, select(y < infinity, adjoint, 0)}, n * m);
  const Blocks weights = finite.with(visits * repeated(stays, n, m));
  return product(weights, transposed(finite)).values -
         repeated(row_sums(weights.values * finite.values, n, m), n, n);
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
