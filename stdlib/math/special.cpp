// Special functions, on Boost.Math where that keeps its digits.
#include "stdlib/math/special.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <boost/math/tools/fraction.hpp>
#include <cmath>
#include <numbers>

#include "stdlib/base/constants.hpp"

namespace hunch::stdlib {
namespace {

namespace policies = boost::math::policies;
constexpr policies::policy<policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
                           policies::pole_error<policies::ignore_error>,
                           policies::overflow_error<policies::ignore_error>>
    policy;

/// Boost throws when a series does not converge.
template <class F>
double or_nan(F f) {
  try {
    return f();
  } catch (const std::runtime_error&) {
    return not_a_number;
  }
}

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

/// log Γ(n + 1) minus Stirling's approximation.
double stirling_error(double n) {
  if (n < 15) return log_gamma(n + 1) - (n + 0.5) * std::log(n) + n - log_sqrt_two_pi;
  const double r = 1 / (n * n);
  return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / n;
}

/// x log(x / mean) + mean - x. The gap is mean - x, which the caller may know better.
double deviance(double x, double mean, double gap) {
  if (std::abs(gap / x) < 0.5) return -x * boost::math::log1pmx(gap / x, policy);
  return x * (std::log(x) - std::log(mean)) + gap;
}

}  // namespace

double log_beta(double a, double b) {
  const double small = std::min(a, b);
  const double large = std::max(a, b);
  if (!(large >= 15)) return log_gamma(a) + log_gamma(b) - log_gamma(a + b);
  // log Γ(large) - log Γ(large + small) by Stirling's series, whose leading terms cancel on paper.
  return log_gamma(small) + stirling_error(large) - stirling_error(large + small) -
         (large - 0.5) * std::log1p(small / large) - small * std::log(large + small) + small;
}

double log_choose(double n, double k) {
  if (k < 0 || k > n) return -infinity;
  return k == 0 || k == n ? 0 : -std::log1p(n) - log_beta(n - k + 1, k + 1);
}

double digamma(double x) { return boost::math::digamma(x, policy); }
double trigamma(double x) { return boost::math::trigamma(x, policy); }

/// The power series, or the asymptotic one.
double log_scaled_bessel_i0(double x) {
  double term = 1;
  double sum = 0;
  for (int k = 1; term > 1e-17 * (1 + sum); ++k)
    sum += term *= x < 30 ? x * x / (4.0 * k * k) : (2.0 * k - 1) * (2.0 * k - 1) / (8 * k * x);
  return std::log1p(sum) - (x < 30 ? x : 0.5 * std::log(x) + log_sqrt_two_pi);
}

double log1m_exp(double x) { return x > -log_two ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x)); }

double log_diff_exp(double a, double b) { return b == -infinity ? a : a + log1m_exp(b - a); }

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

double gamma_log_tail(Tail tail, double shape, double x) {
  if (x == infinity) return tail == Tail::lower ? 0 : -infinity;
  if (shape > 1e8 && std::abs(x / shape - 1) < 0.5) {
    // Series need about √shape terms. The saddle-point form r* (Barndorff-Nielsen, 1986) is off by
    // shape^-1.5.
    const double t = (x - shape) / shape;
    const double w = std::copysign(std::sqrt(2 * deviance(shape, x, x - shape)), t);
    return normal_log_tail(
        tail, w + (std::abs(t) < 1e-6 ? 1 / (3 * std::sqrt(shape)) : std::log(t * std::sqrt(shape) / w) / w));
  }
  const auto probability = [&](Tail side) {
    return side == Tail::lower ? boost::math::gamma_p(shape, x, policy)
                               : boost::math::gamma_q(shape, x, policy);
  };
  return log_of_tail(tail, probability, [&] {
    const auto lower = [&](double n) {
      return std::pair(std::fmod(n, 2) == 1 ? -(shape + (n - 1) / 2) * x : n / 2 * x, shape + n);
    };
    const auto upper = [&](double n) { return std::pair(n * (shape - n), x - shape + 2 * n + 1); };
    return poisson_log_mass(shape, x) + std::log(shape) -
           std::log(tail == Tail::lower ? continued_fraction(lower) : continued_fraction(upper));
  });
}

double beta_log_tail(Tail tail, double a, double b, double x, double y) {
  if (x > y) return beta_log_tail(opposite(tail), b, a, y, x);
  const auto probability = [&](Tail side) {
    return side == Tail::lower ? boost::math::ibeta(a, b, x, policy) : boost::math::ibetac(a, b, x, policy);
  };
  // The even part of the usual fraction (DiDonato and Morris, 1992), with λ = a y - b x.
  const auto far_lower = [](double s, double f, double p, double q) {
    const double lambda = s * q - f * p;
    const auto term = [&](double n) {
      const double m = s + 2 * n;
      const double rest = n == 0 ? 0 : n * (f - n) * p / (m - 1);
      return std::pair((s + n - 1) / (m - 1) * ((s + f + n - 1) * p) * rest,
                       n + rest + (s + n) / (m + 1) * (lambda + 1 + n * (1 + q)));
    };
    return binomial_log_mass(s, f, p, q) + std::log(s / (s + f) * f) - std::log(continued_fraction(term));
  };
  return log_of_tail(tail, probability,
                     [&] { return tail == Tail::lower ? far_lower(a, b, x, y) : far_lower(b, a, y, x); });
}

double poisson_log_mass(double k, double rate) {
  if (k < 0) return -infinity;
  if (k == 0) return -rate;
  return -stirling_error(k) - deviance(k, rate, rate - k) - log_sqrt_two_pi - 0.5 * std::log(k);
}

double binomial_log_mass(double successes, double failures, double p, double q) {
  if (successes < 0 || failures < 0) return -infinity;
  const double n = successes + failures;
  if (n == 0) return 0;
  if (successes == 0) return n * (p < 0.5 ? std::log1p(-p) : std::log(q));
  if (failures == 0) return n * (q < 0.5 ? std::log1p(-q) : std::log(p));
  const double gap =
      failures * p - successes * q;  // n p - successes, even where n has rounded one count away
  return stirling_error(n) - stirling_error(successes) - stirling_error(failures) -
         deviance(successes, n * p, gap) - deviance(failures, n * q, -gap) - log_sqrt_two_pi +
         0.5 * (std::log(n) - std::log(successes) - std::log(failures));
}

}  // namespace hunch::stdlib
