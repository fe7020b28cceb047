// The half-normal distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct HalfNormal {
  static constexpr auto name = "half_normal";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"scale", domains::positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.scale = ScaleLikelihood{0, -2, [](double y, double /*first*/) { return Pair(-1, 0.5 * y * y); }},
            .concavity = {.outcome = true}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& scale) {
    return scale * abs(source.normal());
  }
  template <class R>
  static R log_density(const R& x, const R& scale) {
    return where(x >= 0.0, -0.5 * square(x / scale) - (log(scale) + (log_sqrt_two_pi - log_two)));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& scale) {
    const R z = x / scale;
    // The series of erf, where the upper tail is too near 1.
    constexpr double small = 0.03;
    const R u = square(minimum(z, small));
    const R series = log1p(u * (-1.0 / 6 + u * (1.0 / 40 + u * (-1.0 / 336 + u / 3456.0))));
    const R log_lower = log(minimum(z, small)) + series + (log_two - log_sqrt_two_pi);
    return from_smaller(tail, z < small,
                        select(z < small, log_lower, log_two + normal_log_tail(Tail::upper, z)));
  }
  static double quantile(Tail tail, double log_p, double scale) {
    if (const double p = exp(from_upper(opposite(tail), log_p)); p < 1e-4)
      return scale * sqrt(pi / 2) * p * (1 + pi / 12 * p * p);
    return scale * abs(normal_quantile(Tail::upper, from_upper(tail, log_p) - log_two));
  }
};

}  // namespace

Family half_normal_family() {
  return {"The absolute value of a normal centred on 0.", {form_of<HalfNormal>()}};
}

}  // namespace hunch::stdlib
