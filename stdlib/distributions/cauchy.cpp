// The Cauchy distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Cauchy {
  static constexpr auto name = "cauchy";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"location"}, Parameter{"scale", domains::positive}};
  static constexpr Interval support{};

  static Traits traits() { return {.kernel = Kernel::heavy_bell}; }
  template <class R>
  static R draw(Source<R>& source, const R& location, const R& scale) {
    return location + scale * source.cauchy();
  }
  template <class R>
  static R log_density(const R& x, const R& location, const R& scale) {
    return -log1p_square((x - location) / scale) - (log(scale) + log_pi);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& location, const R& scale) {
    const R z = (x - location) / scale;
    const R angle = atan(minimum(abs(z), 1.0 / abs(z)));
    return from_smaller(tail, z < 0.0, log(select(abs(z) <= 1.0, 0.5 * pi - angle, angle)) - log_pi);
  }
  static double quantile(Tail tail, double log_p, double location, double scale) {
    const double z = log_p < -log_two ? 1 / std::tan(pi * exp(log_p)) : -1 / std::tan(-pi * expm1(log_p));
    return location + scale * (tail == Tail::upper ? z : -z);
  }
};

}  // namespace

Family cauchy_family() { return {"Tails so heavy that there is no mean.", {form_of<Cauchy>()}}; }

}  // namespace hunch::stdlib
