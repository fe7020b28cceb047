// Special functions, on Boost.Math where that keeps its digits.
#include "stdlib/math/special.hpp"

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/log1p.hpp>
#include <boost/math/special_functions/polygamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <cmath>

#include "stdlib/math/policy.hpp"

namespace hunch::stdlib {
namespace {

/// log Γ(n + 1) minus Stirling's approximation.
double stirling_error(double n) {
  if (n < 15) return log_gamma(n + 1) - (n + 0.5) * std::log(n) + n - log_sqrt_two_pi;
  const double r = 1 / (n * n);
  return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / n;
}

/// I₀ over its leading factor is 1 + Σ tₖ: the power series in x², or the asymptotic one in 1 / x.
struct BesselSeries {
  explicit BesselSeries(double x) : asymptotic(x >= 30) {
    double term = 1;
    for (int k = 1; term > 1e-17 * (1 + sum); ++k) {
      sum += term *= asymptotic ? (2.0 * k - 1) * (2.0 * k - 1) / (8 * k * x) : x * x / (4.0 * k * k);
      moment += k * term;
    }
  }

  bool asymptotic;
  double sum = 0;
  /// Σ k tₖ
  double moment = 0;
};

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

double polygamma(int order, double x) {
  if (order < 2) return order == 0 ? digamma(x) : trigamma(x);
  return std::isfinite(x) ? or_nan([&] { return boost::math::polygamma(order, x, policy); }) : not_a_number;
}

double digamma_difference(double x, double step) {
  if (x < 1e4) return digamma(x + step) - digamma(x);
  // ψ(x) = log x - 1 / 2x - 1 / 12x² + O(x⁻⁴)
  const double gap = step / (x + step) / x;
  return std::log1p(step / x) + gap * (0.5 + (1 / x + 1 / (x + step)) / 12);
}

double log_scaled_bessel_i0(double x) {
  const BesselSeries series(x);
  return std::log1p(series.sum) - (series.asymptotic ? 0.5 * std::log(x) + log_sqrt_two_pi : x);
}

double bessel_ratio(double x) {
  if (std::abs(x) < 1e-8) return 0.5 * x;
  const BesselSeries series(std::abs(x));
  const double mean = series.moment / (1 + series.sum);
  return series.asymptotic ? std::copysign(1.0, x) - (0.5 + mean) / x : 2 * mean / x;
}

double log1m_exp(double x) { return x > -log_two ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x)); }

double log_diff_exp(double a, double b) { return b == -infinity ? a : a + log1m_exp(b - a); }

double deviance(double x, double mean, double gap) {
  if (std::abs(gap / x) < 0.5) return -x * boost::math::log1pmx(gap / x, policy);
  return x * (std::log(x) - std::log(mean)) + gap;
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
