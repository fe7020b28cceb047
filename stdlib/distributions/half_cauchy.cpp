// The half-Cauchy distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct HalfCauchy {
  static constexpr auto name = "half_cauchy";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"scale", domains::positive}};
  static constexpr Interval support{0, infinity};

  template <class R>
  static R draw(Source<R>& source, const R& scale) {
    return scale * abs(source.cauchy());
  }
  template <class R>
  static R log_density(const R& x, const R& scale) {
    return where(x >= 0.0, -log1p_square(x / scale) - (log(scale) + (log_pi - log_two)));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& scale) {
    const R z = x / scale;
    return from_smaller(tail, z <= 1.0, log(2 / pi * atan(minimum(z, 1.0 / z))));
  }
  static double quantile(Tail tail, double log_p, double scale) {
    const bool small = log_p < -log_two;
    const double ratio = std::tan(0.5 * pi * (small ? exp(log_p) : -expm1(log_p)));
    return small == (tail == Tail::lower) ? scale * ratio : scale / abs(ratio);
  }
};

}  // namespace

Family half_cauchy_family() {
  return {"The absolute value of a Cauchy centred on 0.", {form_of<HalfCauchy>()}};
}

}  // namespace hunch::stdlib
