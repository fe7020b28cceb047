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
  static double log_tail(Tail tail, double x, double scale) {
    if (tail == Tail::lower && x < scale) return log(std::erf(x / scale / sqrt(2.0)));
    return from_upper(tail, log_two + normal_log_tail(Tail::upper, x / scale));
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
