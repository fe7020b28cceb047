// Tails by Boost.Math, and by continued fractions where they are too small for a double. Their derivatives in
// a shape come from the same fractions, on dual numbers.
#include "stdlib/math/tails.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/tools/fraction.hpp>
#include <cmath>
#include <numbers>

#include "stdlib/math/dual.hpp"
#include "stdlib/math/policy.hpp"

namespace hunch::stdlib {
namespace {

/// Above it, series need too many terms: about its square root.
constexpr double huge_shape = 1e8;
/// Below it, the mass away from the end that a shape belongs to is in proportion to that shape.
constexpr double tiny_shape = 1e-60;
/// Below this log of a tail, its difference to the log of the density has too few digits.
constexpr double far_out = -700;

/// The log of a tail, taken from whichever side is smaller; and from `far` where that is too small for a
/// double.
template <class Probability, class Far>
double log_of_tail(Tail tail, Probability probability, Far far) {
  return or_nan([&] {
    const double p = probability(tail);
    return p < 1e-280 ? far() : p < 0.9 ? std::log(p) : std::log1p(-probability(opposite(tail)));
  });
}

/// b(0) + a(1) / (b(1) + a(2) / (b(2) + …)), where `term(n)` is a(n) and b(n). Far in a tail it takes few
/// terms.
template <class Term>
double continued_fraction(Term term) {
  struct Terms {
    using result_type = std::pair<double, double>;
    result_type operator()() { return term(n++); }
    Term term;
    double n = 0;
  } terms{term};
  std::uintmax_t most_terms = 100'000;
  return boost::math::tools::continued_fraction_b(terms, 1e-15, most_terms);
}

/// The derivative of its log, by Lentz's method. Boost's would stop where a whole shape ends the fraction,
/// but not its derivative.
template <class Term>
double fraction_log_slope(Term term) {
  Dual c = term(0).second;
  Dual d = 0;
  double total = c.log_slope();
  for (int n = 1; n < 1'000'000 && !std::isnan(total); ++n) {
    const auto [a, b] = term(n);
    c = b + a / c;
    d = 1 / (b + a * d);
    const double change = c.log_slope() + d.log_slope();
    total += change;
    if (std::abs(c.value * d.value - 1) < 1e-14 &&
        std::abs(change) <= 1e-14 * (std::abs(total) + std::abs(c.log_slope())))
      return total;
  }
  return not_a_number;
}

/// From the log of the tail `thin` at `tiny_shape`, to that of `tail` at a shape below it.
double scaled_down(Tail tail, Tail thin, double log_thin, double shape) {
  const double scaled = log_thin + std::log(shape / tiny_shape);
  return tail == thin ? scaled : log1m_exp(scaled);
}

double signed_for(Tail tail, double slope) { return tail == Tail::lower ? slope : -slope; }

/// log(xᵃ e⁻ˣ / Γ(a)). A tail of the gamma is that over a fraction.
double gamma_prefix(double shape, double x) { return poisson_log_mass(shape, x) + std::log(shape); }

template <class T>
auto upper_gamma_terms(T shape, double x) {
  return [=](double n) { return std::pair(n * (shape - n), x - shape + 2 * n + 1); };
}

double gamma_fraction(Tail tail, double shape, double x) {
  const auto lower = [&](double n) {
    return std::pair(std::fmod(n, 2) == 1 ? -(shape + (n - 1) / 2) * x : n / 2 * x, shape + n);
  };
  return tail == Tail::lower ? continued_fraction(lower) : continued_fraction(upper_gamma_terms(shape, x));
}

double gamma_slope_in_x(Tail tail, double log_tail, double shape, double x) {
  if (x == infinity) return tail == Tail::lower ? 0 : -1;
  if (x == 0) return tail == Tail::lower || shape < 1 ? signed_for(tail, infinity) : shape == 1 ? -1 : 0;
  return signed_for(tail, log_tail < far_out ? gamma_fraction(tail, shape, x) / x
                                             : std::exp(gamma_prefix(shape, x) - std::log(x) - log_tail));
}

/// Of the log of the lower tail, which is xᵃ e⁻ˣ / Γ(a + 1) · Σ xⁿ / (a + 1)…(a + n).
double lower_gamma_slope_in_shape(double shape, double x) {
  Dual term = 1;
  Dual total = 1;
  for (int n = 1; term.value > 1e-18 * total.value; ++n) {
    term = term * x / Dual(shape + n, 1);
    total = total + term;
  }
  return std::log(x) - digamma(shape + 1) + total.log_slope();
}

double gamma_slope_in_shape(Tail tail, double log_tail, double shape, double x) {
  if (x == 0 || x == infinity) return 0;
  if (const double t = (x - shape) / shape; shape > huge_shape && std::abs(t) < 0.5) {
    // The tail stays as it is where the deviance does, up to 1 / shape.
    return -gamma_slope_in_x(tail, log_tail, shape, x) * (t == 0 ? 1 : (1 + t) * std::log1p(t) / t);
  }
  const Tail near = x < shape + 1 ? Tail::lower : Tail::upper;
  const double slope = near == Tail::lower ? lower_gamma_slope_in_shape(shape, x)
                                           : std::log(x) - digamma(shape) -
                                                 fraction_log_slope(upper_gamma_terms(Dual(shape, 1), x));
  return near == tail ? slope : opposite_slope(log_tail, slope);
}

/// log(xᵃ yᵇ / B(a, b)). The lower tail of the beta is that over a fraction.
double beta_prefix(double a, double b, double x, double y) {
  return binomial_log_mass(a, b, x, y) + std::log(a / (a + b) * b);
}

/// The even part of the usual fraction (DiDonato and Morris, 1992), with λ = a y - b x.
template <class T>
auto beta_terms(T a, T b, double x, double y) {
  return [=, lambda = a * y - b * x](double n) {
    const T m = a + 2 * n;
    const T rest = n == 0 ? T(0) : n * (b - n) * x / (m - 1);
    return std::pair((a + n - 1) / (m - 1) * ((a + b + n - 1) * x) * rest,
                     n + rest + (a + n) / (m + 1) * (lambda + 1 + n * (1 + y)));
  };
}

double beta_fraction(Tail tail, double a, double b, double x, double y) {
  return continued_fraction(tail == Tail::lower ? beta_terms(a, b, x, y) : beta_terms(b, a, y, x));
}

/// For x ≤ y. Each fraction is quick on its own side of the mean, and that at a small x a little beyond it.
Tail quick_beta_tail(double a, double b, double x, double y) {
  return a * y - b * x > -0.5 ? Tail::lower : Tail::upper;
}

/// For x ≤ y.
double beta_slope_in_x(Tail tail, double log_tail, double a, double b, double x, double y) {
  if (x == 0) return tail == Tail::lower || a < 1 ? signed_for(tail, infinity) : a == 1 ? -b : 0;
  return signed_for(tail, log_tail < far_out
                              ? beta_fraction(tail, a, b, x, y) / (x * y)
                              : std::exp(beta_prefix(a, b, x, y) - std::log(x * y) - log_tail));
}

/// Of the log of the lower tail.
double lower_beta_slope_in_shape(bool in_a, double a, double b, double x, double y) {
  const auto log_of = [](double p, double q) { return p < q ? std::log(p) : std::log1p(-q); };
  return (in_a ? log_of(x, y) + digamma_difference(a, b) : log_of(y, x) + digamma_difference(b, a)) -
         fraction_log_slope(beta_terms(Dual(a, in_a ? 1 : 0), Dual(b, in_a ? 0 : 1), x, y));
}

/// (a + b) x - a, for x ≤ y. Only x is exact.
double beta_gap(double a, double b, double x) {
  const double own = a * x;
  const double other = b * x;
  const double rest = std::fma(a, x, -own) + std::fma(b, x, -other);
  return (a < b ? (other - a) + own : (own - a) + other) + rest;
}

/// For x ≤ y, and two huge shapes: the saddle-point form r*, as for the gamma.
double beta_by_saddle(Tail tail, double a, double b, double x, double y) {
  const double gap = beta_gap(a, b, x);
  const double w =
      std::copysign(std::sqrt(2 * (deviance(a, (a + b) * x, gap) + deviance(b, (a + b) * y, -gap))), gap);
  const double inverse_sd = std::sqrt(1 / a + 1 / b);
  return normal_log_tail(tail,
                         w + (std::abs(gap) < 1e-6 * std::min(a, b) ? (b - a) / (a + b) * inverse_sd / 3
                                                                    : std::log(gap * inverse_sd / w) / w));
}

/// With b far above a, -(b + (a - 1) / 2) log(1 - X) is a gamma variable, up to a³ / b².
bool is_nearly_gamma(double a, double b, double x) { return b > 1e9 * std::max(a, 1.0) && x < 1e-6; }

/// For x ≤ y.
double beta_slope_in_shape(Tail tail, bool in_a, double log_tail, double a, double b, double x, double y) {
  if (x == 0) return 0;
  if (const double gap = beta_gap(a, b, x);
      std::min(a, b) > huge_shape && std::abs(gap) < 0.5 * std::min(a, b)) {
    // The tail stays as it is where the deviance does, up to 1 / shape.
    const double shape = in_a ? a : -b;
    const double ratio = gap == 0 ? 1 / shape : std::log1p(gap / shape) / gap;
    return -beta_slope_in_x(tail, log_tail, a, b, x, y) * x * y * ratio;
  }
  const Tail near = quick_beta_tail(a, b, x, y);
  const double slope = near == Tail::lower ? lower_beta_slope_in_shape(in_a, a, b, x, y)
                                           : lower_beta_slope_in_shape(!in_a, b, a, y, x);
  return near == tail ? slope : opposite_slope(log_tail, slope);
}

}  // namespace

double normal_log_tail(Tail tail, double z) {
  if (tail == Tail::lower) z = -z;
  if (z < 0) return std::log1p(-0.5 * std::erfc(-z / std::numbers::sqrt2));
  if (z < 35) return std::log(0.5 * std::erfc(z / std::numbers::sqrt2));
  // The asymptotic series of Mills' ratio.
  const double r = 1 / (z * z);
  const double series = -r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r * (1 - 11 * r)))));
  return -0.5 * z * z - std::log(z) - log_sqrt_two_pi + std::log1p(series);
}

double normal_quantile(Tail tail, double log_p) {
  if (tail == Tail::lower) return -normal_quantile(Tail::upper, log_p);
  if (log_p > -log_two) return -std::numbers::sqrt2 * boost::math::erfc_inv(-2 * std::expm1(log_p), policy);
  if (log_p > -700) return std::numbers::sqrt2 * boost::math::erfc_inv(2 * std::exp(log_p), policy);
  if (log_p == -infinity) return infinity;
  // Newton's method, with the hazard z + 1/z as the slope.
  double z = std::sqrt(-2 * log_p);
  for (int step = 0; step < 5; ++step) z += (normal_log_tail(Tail::upper, z) - log_p) / (z + 1 / z);
  return z;
}

double GammaTail::operator()(double shape, double x) const {
  if (!(shape > 0 && shape < infinity && x >= 0)) return not_a_number;
  if (x == infinity) return tail == Tail::lower ? 0 : -infinity;
  if (shape < tiny_shape && x > 0)
    return scaled_down(tail, Tail::upper, GammaTail{Tail::upper}(tiny_shape, x), shape);
  if (shape > huge_shape && std::abs(x / shape - 1) < 0.5) {
    // The saddle-point form r* (Barndorff-Nielsen, 1986) is off by shape^-1.5.
    const double t = (x - shape) / shape;
    const double w = std::copysign(std::sqrt(2 * deviance(shape, x, x - shape)), t);
    return normal_log_tail(
        tail, w + (std::abs(t) < 1e-6 ? 1 / (3 * std::sqrt(shape)) : std::log(t * std::sqrt(shape) / w) / w));
  }
  const auto probability = [&](Tail side) {
    return side == Tail::lower ? boost::math::gamma_p(shape, x, policy)
                               : boost::math::gamma_q(shape, x, policy);
  };
  return log_of_tail(tail, probability,
                     [&] { return gamma_prefix(shape, x) - std::log(gamma_fraction(tail, shape, x)); });
}

double GammaTail::slope(std::size_t which, double log_tail, double shape, double x) const {
  if (std::isnan(log_tail)) return log_tail;
  return (which == 0 ? gamma_slope_in_shape : gamma_slope_in_x)(tail, log_tail, shape, x);
}

double BetaTail::operator()(double a, double b, double x, double y) const {
  if (!(a > 0 && b > 0 && a + b < infinity && x >= 0 && y >= 0)) return not_a_number;
  if (x > y) return BetaTail{opposite(tail)}(b, a, y, x);
  if (x == 0) return tail == Tail::lower ? -infinity : 0;
  if (a + b < 1e-30) return -std::log1p(tail == Tail::lower ? a / b : b / a);  // all mass is at the ends
  if (a < tiny_shape) return scaled_down(tail, Tail::upper, BetaTail{Tail::upper}(tiny_shape, b, x, y), a);
  if (b < tiny_shape) return scaled_down(tail, Tail::lower, BetaTail{Tail::lower}(a, tiny_shape, x, y), b);
  if (std::min(a, b) > huge_shape) return beta_by_saddle(tail, a, b, x, y);
  if (is_nearly_gamma(a, b, x)) return GammaTail{tail}(a, -(b + 0.5 * (a - 1)) * std::log1p(-x));
  const auto by_fraction = [&](Tail side) {
    return beta_prefix(a, b, x, y) - std::log(beta_fraction(side, a, b, x, y));
  };
  if (a < 40 && b > 1e4 && a == std::floor(a) && b == std::floor(b)) {
    // Here Boost raises a rounded 1 - x to the power b.
    const Tail near = quick_beta_tail(a, b, x, y);
    return near == tail ? by_fraction(near) : log1m_exp(by_fraction(near));
  }
  const auto probability = [&](Tail side) {
    return side == Tail::lower ? boost::math::ibeta(a, b, x, policy) : boost::math::ibetac(a, b, x, policy);
  };
  return log_of_tail(tail, probability, [&] { return by_fraction(tail); });
}

double BetaTail::slope(std::size_t which, double log_tail, double a, double b, double x, double y) const {
  if (std::isnan(log_tail)) return log_tail;
  if (x > y) return BetaTail{opposite(tail)}.slope(which ^ 1U, log_tail, b, a, y, x);
  if (which < 2) return beta_slope_in_shape(tail, which == 0, log_tail, a, b, x, y);
  return which == 2 ? beta_slope_in_x(tail, log_tail, a, b, x, y) : 0;
}

}  // namespace hunch::stdlib
