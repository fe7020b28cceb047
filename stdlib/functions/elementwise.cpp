// The operators, the functions of scalars and the reductions: one entry each, with its traits and derivative.
#include "stdlib/functions/elementwise.hpp"

#include <array>
#include <utility>
#include <vector>

#include "stdlib/functions/derivatives.hpp"
#include "stdlib/functions/entry.hpp"
#include "stdlib/math/formulas.hpp"
#include "stdlib/symbolic/symbol.hpp"

namespace hunch::stdlib {
namespace {

using simd::Binary;
using simd::Unary;
using S = const Symbol&;
using Partials = std::array<Symbol, 2>;

constexpr double two_by_root_pi = 1.1283791670955125739;

/// For a function that has no vector form.
template <std::size_t Arity, class Scalar>
ElementFunction scalar_only(const About& about, Scalar /*scalar*/) {
  return formula<Arity>(about, [](const auto&... x) { return each(Scalar(), x...); }).on_symbols(nullptr);
}

/// For a function that is one kernel, which then writes its result in place.
template <auto Op, class Formula>
ElementFunction kernel(const About& about, Formula scalar) {
  constexpr bool unary = std::is_same_v<decltype(Op), Unary>;
  ElementFunction function = formula < unary ? 1 : 2 > (about, scalar);
  function.vector = [](const simd::Input* x, double* out, std::size_t n) {
    if constexpr (unary)
      simd::apply(Op, x[0], out, n);
    else
      simd::apply(Op, x[0], x[1], out, n);
  };
  return function;
}

/// The sign follows the divisor's, so that `i % n` is in 0..n-1.
double remainder_of(double a, double b) {
  const double r = std::fmod(a, b);
  return r != 0 && (r < 0) != (b < 0) ? r + b : r + 0.0;
}

/// Exact while the products fit a double's whole numbers.
double choose(double n, double k) {
  const double smaller = std::min(k, n - k);
  if (smaller < 0 || smaller > 60 || smaller != floor(smaller)) return exp(log_choose(n, k));
  long double total = 1;
  for (int i = 1; i <= static_cast<int>(smaller); ++i) total = total * (n - smaller + i) / i;
  return static_cast<double>(total);
}

std::vector<ElementFunction> operators() {
  using enum Typing;
  ElementFunction choice = formula<3>({"select", same}, [](const auto& c, const auto& a, const auto& b) {
                             return select(c != 0.0, a, b);
                           }).is(Operation::select);
  choice.vector = [](const simd::Input* x, double* out, std::size_t n) {
    simd::select(x[0], x[1], x[2], out, n);
  };
  return {
      choice,
      kernel<Unary::copy>({"copy", same}, [](const auto& x) { return x; }).is(Operation::copy),
      kernel<Unary::negate>({"-", arithmetic}, [](const auto& x) { return -x; }).is(Operation::negate),
      kernel<Binary::add>({"+", arithmetic}, [](const auto& a, const auto& b) { return a + b; })
          .is(Operation::add),
      kernel<Binary::subtract>({"-", arithmetic}, [](const auto& a, const auto& b) { return a - b; })
          .is(Operation::subtract),
      kernel<Binary::multiply>({"*", arithmetic}, [](const auto& a, const auto& b) { return a * b; })
          .is(Operation::multiply),
      kernel<Binary::divide>({.name = "/", .typing = real, .partial = true},
                             [](const auto& a, const auto& b) { return a / b; })
          .is(Operation::divide),
      scalar_only<2>({.name = "%", .typing = arithmetic, .partial = true},
                     [](double a, double b) { return remainder_of(a, b); })
          .with_partials([](S a, S b, S y) {
            return Partials{1, (y - a) / b};
          })
          .has(Continuity::jumps),
      scalar_only<2>({.name = "^", .typing = real, .partial = true},
                     [](double a, double b) { return std::pow(a, b); })
          .on_symbols(rules::power)
          .is(Operation::power),
      kernel<Binary::less>({"<", comparison}, [](const auto& a, const auto& b) { return a < b; })
          .is(Operation::less),
      kernel<Binary::less_equal>({"<=", comparison}, [](const auto& a, const auto& b) { return a <= b; })
          .is(Operation::less),
      kernel<Binary::equal>({"==", comparison}, [](const auto& a, const auto& b) { return a == b; }),
      kernel<Binary::not_equal>({"!=", comparison}, [](const auto& a, const auto& b) { return a != b; }),
      formula<2>({">", comparison}, [](const auto& a, const auto& b) { return a > b; })
          .is(Operation::greater),
      formula<2>({">=", comparison}, [](const auto& a, const auto& b) { return a >= b; })
          .is(Operation::greater),
      formula<1>({"!", logical}, [](const auto& x) { return 1.0 - x; }).is(Operation::logical_not),
      kernel<Binary::minimum>({"&&", logical}, [](const auto& a, const auto& b) { return minimum(a, b); })
          .is(Operation::logical_and),
      kernel<Binary::maximum>({"||", logical}, [](const auto& a, const auto& b) { return maximum(a, b); })
          .is(Operation::logical_or),
  };
}

std::vector<ElementFunction> named_functions() {
  using enum Typing;
  return {
      kernel<Unary::abs>({"abs", arithmetic, "x", "The absolute value."},
                         [](const auto& x) { return abs(x); })
          .is(Operation::abs),
      kernel<Binary::minimum>({"min", same, "a, b", "The smaller of the two."},
                              [](const auto& a, const auto& b) { return minimum(a, b); })
          .has(Continuity::plateaus)
          .is(Operation::minimum),
      kernel<Binary::maximum>({"max", same, "a, b", "The larger of the two."},
                              [](const auto& a, const auto& b) { return maximum(a, b); })
          .has(Continuity::plateaus)
          .is(Operation::maximum),
      kernel<Unary::floor>({"floor", rounding, "x", "The greatest int not above x."},
                           [](const auto& x) { return floor(x); }),
      formula<1>({"ceil", rounding, "x", "The least int not below x."},
                 [](const auto& x) { return 0.0 - floor(-x); }),
      scalar_only<1>({"round", rounding, "x", "The nearest int; halves go away from 0."},
                     [](double x) { return std::round(x) + 0.0; }),
      formula<1>({"int", rounding, "x", "x without its fraction, or the position of a state."},
                 [](const auto& x) { return select(x < 0.0, 0.0 - floor(-x), floor(x)); }),
      kernel<Unary::copy>({"real", real, "x", "x as a real."}, [](const auto& x) { return x; })
          .is(Operation::cast),
      formula<1>({"square", arithmetic, "x", "x²"}, [](const auto& x) { return x * x; }).is_monomial(2),
      kernel<Unary::sqrt>({"sqrt", real, "x", "The square root.", true},
                          [](const auto& x) { return sqrt(x); })
          .is_monomial(0.5),
      scalar_only<1>({"cbrt", real, "x", "The cube root."}, [](double x) { return std::cbrt(x); })
          .with_partials([](S, S, S y) { return Partials{1.0 / (3.0 * y * y)}; }),
      formula<1>({"inv", real, "x", "1 / x"}, [](const auto& x) { return 1.0 / x; }).is_monomial(-1),
      formula<1>({"inv_sqrt", real, "x", "1 / sqrt(x)", true}, [](const auto& x) { return 1.0 / sqrt(x); })
          .is_monomial(-0.5),
      scalar_only<2>({"pow", real, "x, y", "x to the power y.", true},
                     [](double x, double y) { return std::pow(x, y); })
          .on_symbols(rules::power)
          .is(Operation::power),
      kernel<Unary::exp>({"exp", real, "x", "eˣ"}, [](const auto& x) { return exp(x); }).is(Operation::exp),
      kernel<Unary::expm1>({"expm1", real, "x", "eˣ - 1, accurate near 0."},
                           [](const auto& x) { return expm1(x); })
          .is(Operation::expm1),
      kernel<Unary::log>({"log", real, "x", "The natural logarithm.", true},
                         [](const auto& x) { return log(x); })
          .is(Operation::log),
      kernel<Unary::log1p>({"log1p", real, "x", "log(1 + x), accurate near 0.", true},
                           [](const auto& x) { return log1p(x); })
          .is(Operation::log1p),
      scalar_only<1>({"log2", real, "x", "The logarithm to base 2.", true},
                     [](double x) { return std::log2(x); })
          .with_partials([](S a, S, S) { return Partials{(1 / log_two) / a}; }),
      scalar_only<1>({"log10", real, "x", "The logarithm to base 10.", true},
                     [](double x) { return std::log10(x); })
          .with_partials([](S a, S, S) { return Partials{0.43429448190325182765 / a}; }),
      formula<1>({"logit", real, "p", "log(p / (1 - p))", true}, [](const auto& p) { return logit(p); }),
      formula<1>({"inv_logit", real, "x", "1 / (1 + e⁻ˣ)"}, [](const auto& x) { return inv_logit(x); })
          .is(Operation::inv_logit),
      formula<1>({"log1p_exp", real, "x", "log(1 + eˣ), without overflow."},
                 [](const auto& x) { return log1p_exp(x); }),
      scalar_only<1>({"log1m_exp", real, "x", "log(1 - eˣ), accurate at both ends.", true},
                     [](double x) { return log1m_exp(x); })
          .on_symbols([](const Symbol* x) { return log1m_exp(*x); }),
      scalar_only<2>({"log_diff_exp", real, "a, b", "log(eᵃ - eᵇ), without overflow.", true},
                     [](double a, double b) { return log_diff_exp(a, b); })
          .on_symbols([](const Symbol* x) { return log_diff_exp(x[0], x[1]); }),
      formula<2>({"log_sum_exp", real, "a, b", "log(eᵃ + eᵇ), without overflow."},
                 [](const auto& a, const auto& b) { return log_add_exp(a, b); })
          .is(Operation::log_add_exp),
      kernel<Unary::sin>({"sin", real, "x", "The sine, of radians."}, [](const auto& x) { return sin(x); }),
      kernel<Unary::cos>({"cos", real, "x", "The cosine."}, [](const auto& x) { return cos(x); }),
      scalar_only<1>({"tan", real, "x", "The tangent."}, [](double x) { return std::tan(x); })
          .with_partials([](S, S, S y) { return Partials{1.0 + y * y}; }),
      scalar_only<1>({"asin", real, "x", "The inverse sine.", true}, [](double x) { return std::asin(x); })
          .with_partials([](S a, S, S) { return Partials{1.0 / sqrt(1.0 - a * a)}; }),
      scalar_only<1>({"acos", real, "x", "The inverse cosine.", true}, [](double x) { return std::acos(x); })
          .with_partials([](S a, S, S) { return Partials{-1.0 / sqrt(1.0 - a * a)}; }),
      kernel<Unary::atan>({"atan", real, "x", "The inverse tangent."}, [](const auto& x) { return atan(x); }),
      scalar_only<2>({"atan2", real, "y, x", "The angle of the point (x, y)."},
                     [](double y, double x) { return std::atan2(y, x); })
          .with_partials([](S a, S b, S) {
            return Partials{b / (a * a + b * b), -a / (a * a + b * b)};
          }),
      scalar_only<2>({"hypot", real, "x, y", "sqrt(x² + y²), without overflow."},
                     [](double x, double y) { return std::hypot(x, y); })
          .with_partials([](S a, S b, S y) {
            return Partials{a / y, b / y};
          }),
      scalar_only<1>({"sinh", real, "x", "The hyperbolic sine."}, [](double x) { return std::sinh(x); })
          .with_partials([](S, S, S y) { return Partials{sqrt(1.0 + y * y)}; }),
      scalar_only<1>({"cosh", real, "x", "The hyperbolic cosine."}, [](double x) { return std::cosh(x); })
          .with_partials([](S a, S, S) { return Partials{0.5 * (expm1(a) - expm1(-a))}; }),
      scalar_only<1>({"tanh", real, "x", "The hyperbolic tangent."}, [](double x) { return std::tanh(x); })
          .with_partials([](S a, S, S) {
            const Symbol small = exp(-2.0 * abs(a));  // 1 - y² would round to 0
            return Partials{4.0 * small / square(1.0 + small)};
          })
          .is(Operation::tanh),
      scalar_only<1>({"asinh", real, "x", "The inverse of sinh."}, [](double x) { return std::asinh(x); })
          .with_partials([](S a, S, S) { return Partials{1.0 / sqrt(a * a + 1.0)}; }),
      scalar_only<1>({"acosh", real, "x", "The inverse of cosh.", true},
                     [](double x) { return std::acosh(x); })
          .with_partials([](S a, S, S) { return Partials{1.0 / sqrt(a * a - 1.0)}; }),
      scalar_only<1>({"atanh", real, "x", "The inverse of tanh.", true},
                     [](double x) { return std::atanh(x); })
          .with_partials([](S a, S, S) { return Partials{1.0 / (1.0 - a * a)}; }),
      scalar_only<1>({"erf", real, "x", "The error function."}, [](double x) { return std::erf(x); })
          .with_partials([](S a, S, S) { return Partials{two_by_root_pi * exp(-(a * a))}; })
          .is(Operation::erf),
      scalar_only<1>({"erfc", real, "x", "1 - erf(x), accurate far out."},
                     [](double x) { return std::erfc(x); })
          .with_partials([](S a, S, S) { return Partials{-two_by_root_pi * exp(-(a * a))}; })
          .is(Operation::erfc),
      scalar_only<1>({"tgamma", real, "x", "The gamma function.", true},
                     [](double x) { return std::tgamma(x); })
          .with_partials([](S a, S, S y) { return Partials{y * digamma(a)}; }),
      scalar_only<1>({"lgamma", real, "x", "The logarithm of the gamma function's absolute value."},
                     [](double x) { return log_gamma(x); })
          .on_symbols(rules::log_gamma),
      scalar_only<1>({"digamma", real, "x", "The derivative of lgamma.", true},
                     [](double x) { return digamma(x); })
          .on_symbols([](const Symbol* x) { return digamma(*x); }),
      scalar_only<1>({"trigamma", real, "x", "The derivative of digamma.", true},
                     [](double x) { return trigamma(x); })
          .on_symbols([](const Symbol* x) { return polygamma(1, *x); }),
      scalar_only<1>({"log_bessel_i0", real, "x", "The logarithm of the modified Bessel function I₀."},
                     [](double x) { return log_scaled_bessel_i0(abs(x)) + abs(x); })
          .with_partials([](S a, S, S) { return Partials{bessel_ratio(a)}; }),
      scalar_only<1>({"factorial", real, "n", "n!, as a real.", true},
                     [](double n) {
                       return n < 23 && n == floor(n) ? std::round(std::tgamma(n + 1)) : std::tgamma(n + 1);
                     })
          .with_partials([](S a, S, S y) { return Partials{y * digamma(a + 1.0)}; }),
      scalar_only<2>({"choose", real, "n, k", "The binomial coefficient, as a real.", true},
                     [](double n, double k) { return choose(n, k); })
          .with_partials([](S a, S b, S y) {
            return Partials{y * (digamma(a + 1.0) - digamma(a - b + 1.0)),
                            y * (digamma(a - b + 1.0) - digamma(b + 1.0))};
          }),
      scalar_only<2>({"lbeta", real, "a, b", "The logarithm of the beta function.", true},
                     [](double a, double b) { return log_beta(a, b); })
          .on_symbols([](const Symbol* x) { return log_beta(x[0], x[1]); }),
      scalar_only<2>({"lchoose", real, "n, k", "The logarithm of the binomial coefficient."},
                     [](double n, double k) { return log_choose(n, k); })
          .on_symbols([](const Symbol* x) { return log_choose(x[0], x[1]); }),
  };
}

}  // namespace

std::span<const ElementFunction> element_functions() {
  static const std::vector<ElementFunction> all = [] {
    std::vector<ElementFunction> functions = operators();
    for (const ElementFunction& function : named_functions()) functions.push_back(function);
    return functions;
  }();
  return all;
}

const ElementFunction* find_element_function(std::string_view name, std::size_t arity) {
  for (const ElementFunction& function : element_functions()) {
    if (function.arity == arity && function.name == name) return &function;
  }
  return nullptr;
}

double Reduction::apply(const double* values, std::size_t n) const {
  if (n == 0) return identity;
  if (combine->operation == Operation::add) return simd::sum(values, n);
  std::array<double, 2> pair{values[0], 0};
  for (std::size_t i = 1; i < n; ++i) {
    pair[1] = values[i];
    pair[0] = combine->scalar(pair.data());
  }
  return pair[0];
}

std::span<const Reduction> reductions() {
  static const std::array all{
      Reduction{"sum", "The sum of all elements.", find_element_function("+", 2), 0},
      Reduction{"product", "The product of all elements.", find_element_function("*", 2), 1},
      Reduction{"min", "The smallest element.", find_element_function("min", 2), not_a_number},
      Reduction{"max", "The largest element.", find_element_function("max", 2), not_a_number},
      Reduction{"all", "Whether every element is true.", find_element_function("&&", 2), 1},
      Reduction{"any", "Whether some element is true.", find_element_function("||", 2), 0},
      Reduction{"log_sum_exp", "log(sum(exp(x))), without overflow.", find_element_function("log_sum_exp", 2),
                -infinity},
  };
  return all;
}

const Reduction* find_reduction(std::string_view name) {
  for (const Reduction& reduction : reductions()) {
    if (reduction.name == name) return &reduction;
  }
  return nullptr;
}

}  // namespace hunch::stdlib
