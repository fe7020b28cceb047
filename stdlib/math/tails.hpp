// The logs of the tails of the normal, the gamma and the beta distribution, with their derivatives.
#pragma once

#include <cstddef>

#include "stdlib/math/formulas.hpp"

namespace hunch::stdlib {

double normal_log_tail(Tail tail, double z);
double normal_quantile(Tail tail, double log_p);

/// The upper tail of a standard normal, without branches: for R = Batch or Symbol.
template <class R>
struct NormalTail {
  explicit NormalTail(const R& z) {
    const R is_large = z < 0.0;
    const R ratio = mills_ratio(abs(z));
    const R log_density = -0.5 * (z * z) - log_sqrt_two_pi;
    const R density = exp(log_density);
    const R small = density * ratio;
    const R factor = select(is_large, 1.0 - small, ratio);
    // With what rounding took from 1 - small, one log serves both sides.
    log_mass = log(factor) + select(is_large, (1.0 - factor) - small, log_density);
    hazard = select(is_large, density, 1.0) / factor;
  }

  R log_mass = 0.0;
  /// The density over the mass.
  R hazard = 0.0;
};

inline Batch normal_log_tail(Tail tail, const Batch& z) {
  return NormalTail<Batch>(tail == Tail::upper ? z : -z).log_mass;
}

/// The derivative of `log_tail`, from that of the log of the opposite tail.
inline double opposite_slope(double log_tail, double slope) {
  return log_tail == 0 ? 0 : -std::expm1(-log_tail) * slope;
}

/// The regularised incomplete gamma function, or its complement. See `each` for the members.
struct GammaTail {
  const char* name() const { return tail == Tail::lower ? "log lower gamma" : "log upper gamma"; }
  double operator()(double shape, double x) const;
  double slope(std::size_t which, double log_tail, double shape, double x) const;

  Tail tail;
};

/// The regularised incomplete beta function, or its complement. y is 1 - x, so that neither is lost to
/// rounding. Of the two, the smaller takes the whole derivative.
struct BetaTail {
  const char* name() const { return tail == Tail::lower ? "log lower beta" : "log upper beta"; }
  double operator()(double a, double b, double x, double y) const;
  double slope(std::size_t which, double log_tail, double a, double b, double x, double y) const;

  Tail tail;
};

template <class R>
R gamma_log_tail(Tail tail, const R& shape, const R& x) {
  return each(GammaTail{tail}, shape, x);
}

template <class R>
R beta_log_tail(Tail tail, const R& a, const R& b, const R& x, const R& y) {
  return each(BetaTail{tail}, a, b, x, y);
}

}  // namespace hunch::stdlib
