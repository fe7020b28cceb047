// Formulas that distributions and functions share.
#pragma once

#include "stdlib/base/constants.hpp"
#include "stdlib/math/batch.hpp"
#include "stdlib/math/special.hpp"

/// Stable forms of common expressions, for R = double or Batch.
namespace hunch::stdlib {

template <class R>
R square(const R& x) {
  return x * x;
}

/// a · log_b, taking 0 · log 0 as 0.
template <class R>
R times_log(const R& a, const R& log_b) {
  return select(a == 0.0, 0.0, a * log_b);
}

/// log(1 + eˣ)
template <class R>
R log1p_exp(const R& x) {
  return maximum(x, 0.0) + log1p(exp(-abs(x)));
}

/// log(eᵃ + eᵇ)
template <class R>
R log_add_exp(const R& a, const R& b) {
  const R top = maximum(a, b);
  return select(abs(top) == infinity, top, top + log1p(exp(-abs(a - b))));
}

/// log(1 + x²)
template <class R>
R log1p_square(const R& x) {
  return patch(
      log1p(x * x), abs(x) > 1e150, [](double huge) { return 2 * log(abs(huge)); }, x);
}

template <class R>
R inv_logit(const R& x) {
  const R small = exp(-abs(x));
  return select(x < 0.0, small, 1.0) / (1.0 + small);
}

template <class R>
R logit(const R& p) {
  return log(p) - log1p(-p);
}

inline Batch log1m_exp(const Batch& x) {
  return select(x > -log_two, log(-expm1(maximum(x, -1.0))), log1p(-exp(x)));
}

inline Batch log_scaled_bessel_i0(const Batch& x) {
  return each([](double at) { return log_scaled_bessel_i0(at); }, x);
}

inline Batch log_beta(const Batch& a, const Batch& b) {
  const auto exact = [](double first, double second) { return log_beta(first, second); };
  if (a.lanes() == 0 && b.lanes() == 0) return exact(a[0], b[0]);
  return patch(log_gamma(a) + log_gamma(b) - log_gamma(a + b), a + b > large_count, exact, a, b);
}

inline Batch log_choose(const Batch& n, const Batch& k) {
  const Batch inside = minimum(maximum(k, 0.0), n);
  return select(k == inside,
                select(k * (n - k) == 0.0, 0.0, -log1p(n) - log_beta(n - inside + 1.0, inside + 1.0)),
                -infinity);
}

/// A log density that holds only where `inside` does.
template <class R, class Condition>
R where(const Condition& inside, const R& log_density) {
  return select(inside, log_density, -infinity);
}

template <class R>
R gamma_log_density(const R& x, const R& shape, const R& rate) {
  const R plain = shape * log(rate) - log_gamma(shape) + times_log(shape - 1.0, log(x)) - rate * x;
  const auto saddle = [](double at, double a, double b) { return log(b) + poisson_log_mass(a - 1, b * at); };
  return where(x >= 0.0 && x < infinity, patch(plain, shape > large_count, saddle, x, shape, rate));
}

template <class R>
R poisson_log_density(const R& x, const R& rate) {
  const R plain = select(x == 0.0, -rate, x * log(rate) - rate - log_gamma(x + 1.0));
  return where(x >= 0.0, patch(plain, x > large_count, poisson_log_mass, x, rate));
}

}  // namespace hunch::stdlib
