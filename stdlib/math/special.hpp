// Special functions and log tails.
#pragma once

#include "stdlib/base/log_gamma.hpp"

/// Scalar special functions. None throws: a result that cannot be computed is NaN.
namespace hunch::stdlib {

/// The lower tail is P(X ≤ x), the upper P(X > x).
enum class Tail { lower, upper };
constexpr Tail opposite(Tail tail) { return tail == Tail::lower ? Tail::upper : Tail::lower; }

double log_beta(double a, double b);
double log_choose(double n, double k);
double digamma(double x);
double trigamma(double x);
/// log I₀(x) - x, for x ≥ 0.
double log_scaled_bessel_i0(double x);

/// log(1 - eˣ)
double log1m_exp(double x);
/// log(eᵃ - eᵇ)
double log_diff_exp(double a, double b);

double normal_log_tail(Tail tail, double z);
double normal_quantile(Tail tail, double log_p);
/// The regularised incomplete gamma function, and its complement.
double gamma_log_tail(Tail tail, double shape, double x);
/// The regularised incomplete beta function, and its complement. y is 1 - x, so that neither is lost to
/// rounding.
double beta_log_tail(Tail tail, double a, double b, double x, double y);

/// Saddle-point forms (Loader, 2000), which stay accurate where the terms of the plain formulas cancel.
/// The counts need not be whole.
double poisson_log_mass(double k, double rate);
double binomial_log_mass(double successes, double failures, double p, double q);
/// Counts above this need them.
constexpr double large_count = 1e4;

}  // namespace hunch::stdlib
