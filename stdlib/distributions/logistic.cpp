// The logistic distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Logistic {
  static constexpr auto name = "logistic";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"location"}, Parameter{"scale", domains::positive}};
  static constexpr Interval support{};

  static Traits traits() { return {.kernel = Kernel::heavy_bell, .concavity = concave_location}; }
  template <class R>
  static R draw(Source<R>& source, const R& location, const R& scale) {
    return location + scale * logit(source.uniform());
  }
  template <class R>
  static R log_density(const R& x, const R& location, const R& scale) {
    const R distance = abs(x - location) / scale;
    return -distance - 2.0 * log1p(exp(-distance)) - log(scale);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& location, const R& scale) {
    return -log1p_exp((tail == Tail::upper ? x - location : location - x) / scale);
  }
  static double quantile(Tail tail, double log_p, double location, double scale) {
    const double z = log_p - log1m_exp(log_p);
    return location + scale * (tail == Tail::lower ? z : -z);
  }
};

}  // namespace

Family logistic_family() { return {"The bell curve whose cdf is inv_logit.", {form_of<Logistic>()}}; }

}  // namespace hunch::stdlib
