// Special functions.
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
/// The derivative of digamma of this order.
double polygamma(int order, double x);
/// ψ(x + step) - ψ(x), which keeps its digits for a large x.
double digamma_difference(double x, double step);
/// log I₀(x) - x, for x ≥ 0.
double log_scaled_bessel_i0(double x);
/// I₁(x) / I₀(x), the derivative of log I₀.
double bessel_ratio(double x);

/// log(1 - eˣ)
double log1m_exp(double x);
/// log(eᵃ - eᵇ)
double log_diff_exp(double a, double b);

/// x log(x / mean) + mean - x. The gap is mean - x, which the caller may know better.
double deviance(double x, double mean, double gap);
/// Saddle-point forms (Loader, 2000), which stay accurate where the terms of the plain formulas cancel.
/// The counts need not be whole.
double poisson_log_mass(double k, double rate);
double binomial_log_mass(double successes, double failures, double p, double q);
/// Counts above this need them.
constexpr double large_count = 1e4;

}  // namespace hunch::stdlib
