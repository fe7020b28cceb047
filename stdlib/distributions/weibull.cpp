// The Weibull distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Weibull {
  static constexpr auto name = "weibull";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"shape", domains::positive},
                                         Parameter{"scale", domains::positive}};
  static constexpr Interval support{0, infinity};

  template <class R>
  static R draw(Source<R>& source, const R& shape, const R& scale) {
    return source.keep_inside(scale * exp(log(source.exponential()) / shape), smallest_real, largest_real);
  }
  template <class R>
  static R log_density(const R& x, const R& shape, const R& scale) {
    const R log_ratio = log(x) - log(scale);
    return where(x >= 0.0 && x < infinity,
                 log(shape) - log(scale) + times_log(shape - 1.0, log_ratio) - exp(shape * log_ratio));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& shape, const R& scale) {
    return exponential_log_tail(tail, shape * (log(x) - log(scale)));
  }
  static double quantile(Tail tail, double log_p, double shape, double scale) {
    return scale * exp(exponential_log_quantile(tail, log_p) / shape);
  }
};

}  // namespace

Family weibull_family() {
  return {"A lifetime whose hazard grows as the power shape - 1 of age.", {form_of<Weibull>()}};
}

}  // namespace hunch::stdlib
