// Inversion for small means, and transformed rejection (Hörmann, 1993) for large ones.
#include "stdlib/random/counts.hpp"

namespace hunch::stdlib {
namespace {

/// Up to this mean, inversion is faster than rejection.
template <class R>
constexpr double small_mean = std::is_same_v<R, double> ? 12 : 48;
/// Up to this count, the plain log mass has an error below 10⁻⁷, which no test of acceptance can show.
constexpr double plain_count = 1e7;

/// As `simd::count_up`.
double count_up(double u, double mass, double start, double slope) {
  double k = 0;
  for (; u > mass && mass > 0; ++k) {
    u -= mass;
    mass *= (start - slope * k) / (k + 1);
  }
  return mass > 0 ? k : not_a_number;
}

Batch count_up(const Batch& u, const Batch& mass, const Batch& start, const Batch& slope) {
  return {u.lanes(), [&](double* out) {
            simd::count_up(u.data(), mass.input(), start.input(), slope.input(), out, u.lanes());
          }};
}

/// One attempt at transformed rejection with a squeeze (Hörmann, 1993). NaN where it fails.
template <class R, class LogMass>
R transformed_rejection(Source<R>& source, const R& a, const R& b, const R& centre, const R& squeeze,
                        const R& height, LogMass log_mass) {
  const R whole = floor(centre);  // kept apart, so that huge counts lose no digit
  const R u = source.uniform() - 0.5;
  const R v = source.uniform();
  const R margin = 0.5 - abs(u);
  const R steepness = a / margin;
  const R k = whole + floor((2.0 * steepness + b) * u + (centre - whole));
  const R unsure = margin < 0.07 || v > squeeze;
  if (!any(unsure)) return k;
  return select(log(v * height / (steepness / margin + b)) <= log_mass(k, unsure), k, not_a_number);
}

/// Each way gets arguments that suit it in the lanes that are not its own.
template <class R, class Small, class Large>
R by_size(const R& is_large, Small small, Large large) {
  if (!any(is_large)) return small();
  if (all_within(is_large, 1, 1)) return large();
  const R few = small();
  return select(is_large, large(), few);
}

}  // namespace

template <class R>
R draw_poisson(Source<R>& source, const R& rate) {
  const auto inversion = [](Source<R>& fresh, const R& mean) {
    return count_up(fresh.uniform(), exp(-mean), mean, 0.0);
  };
  const auto rejection = [](Source<R>& fresh, const R& mean) {
    const R b = 0.931 + 2.53 * sqrt(mean);
    return transformed_rejection<R>(
        fresh, -0.059 + 0.02483 * b, b, mean + 0.43, 0.9277 - 3.6224 / (b - 2.0), 1.1239 + 1.1328 / (b - 3.4),
        [&](const R& k, const R& unsure) {
          const R plain = where(k >= 0.0, k * log(mean) - mean - log_gamma(maximum(k, 0.0) + 1.0));
          return any(mean > plain_count)
                     ? patch(select(unsure, plain, 1e3), unsure != 0.0, poisson_log_mass, k, mean)
                     : plain;
        });
  };
  const R is_large = rate >= small_mean<R>;
  // Past the ints any count will do, since the engine reports the overflow.
  return by_size(
      is_large, [&] { return source.until_accepted(inversion, select(is_large, 0.0, rate)); },
      [&] {
        return source.until_accepted(rejection, minimum(maximum(rate, small_mean<R>), 4 * largest_int));
      });
}

template <class R>
R draw_binomial(Source<R>& source, const R& trials, const R& p) {
  const auto inversion = [](Source<R>& fresh, const R& n, const R& chance) {
    const R odds = chance / (1.0 - chance);
    return count_up(fresh.uniform(), exp(n * log1p(-chance)), n * odds, odds);
  };
  const auto rejection = [](Source<R>& fresh, const R& n, const R& chance) {
    const R sd = sqrt(n * chance * (1.0 - chance));
    const R b = 1.15 + 2.53 * sd;
    const R mode = floor((n + 1.0) * chance);
    const auto saddle = [](double k, double all, double top, double share) {
      return binomial_log_mass(k, all - k, share, 1 - share) -
             binomial_log_mass(top, all - top, share, 1 - share);
    };
    return transformed_rejection<R>(
        fresh, -0.0873 + 0.0248 * b + 0.01 * chance, b, n * chance + 0.5, 0.92 - 4.2 / b,
        (2.83 + 5.1 / b) * sd, [&](const R& k, const R& unsure) {
          const R inside = minimum(maximum(k, 0.0), n);
          const R plain = where(k == inside, (k - mode) * logit(chance) +
                                                 (log_gamma(mode + 1.0) + log_gamma(n - mode + 1.0)) -
                                                 log_gamma(inside + 1.0) - log_gamma(n - inside + 1.0));
          return any(n > plain_count)
                     ? patch(select(unsure, plain, 1e3), unsure != 0.0, saddle, k, n, mode, chance)
                     : plain;
        });
  };
  const R rarer = minimum(p, 1.0 - p);
  const R is_large = trials * rarer >= small_mean<R>;
  const R count = by_size(
      is_large, [&] { return source.until_accepted(inversion, trials, select(is_large, 0.0, rarer)); },
      [&] {
        return source.until_accepted(rejection, select(is_large, trials, 100.0),
                                     select(is_large, rarer, 0.5));
      });
  return select(p > 0.5, trials - count, count);
}

template double draw_poisson(Source<double>&, const double&);
template Batch draw_poisson(Source<Batch>&, const Batch&);
template double draw_binomial(Source<double>&, const double&, const double&);
template Batch draw_binomial(Source<Batch>&, const Batch&, const Batch&);

}  // namespace hunch::stdlib
