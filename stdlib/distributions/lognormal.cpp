// The lognormal distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Lognormal {
  static constexpr auto name = "lognormal";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"mu"}, Parameter{"sigma", domains::positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.kernel = Kernel::lognormal,
            .scale =
                ScaleLikelihood{1, -2,
                                [](double y, double mu) { return Pair(-1, 0.5 * square(std::log(y) - mu)); }},
            .concavity = {.parameters = {Concavity::as_is}}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& mu, const R& sigma) {
    return source.keep_inside(exp(mu + sigma * source.normal()), smallest_real, largest_real);
  }
  template <class R>
  static R log_density(const R& x, const R& mu, const R& sigma) {
    const R log_x = log(x);
    return where(x > 0.0, -0.5 * square((log_x - mu) / sigma) - log_x - (log(sigma) + log_sqrt_two_pi));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& mu, const R& sigma) {
    return normal_log_tail(tail, (log(x) - mu) / sigma);
  }
  static double quantile(Tail tail, double log_p, double mu, double sigma) {
    return exp(mu + sigma * normal_quantile(tail, log_p));
  }
};

}  // namespace

Family lognormal_family() {
  return {"A positive value whose logarithm is normal(mu, sigma).", {form_of<Lognormal>()}};
}

}  // namespace hunch::stdlib
