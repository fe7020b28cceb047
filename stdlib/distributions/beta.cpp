// The beta distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Beta {
  static constexpr auto name = "beta";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"a", domains::positive},
                                         Parameter{"b", domains::positive}};
  static constexpr Interval support{0, 1};

  static Traits traits() { return {.kernel = Kernel::beta}; }
  template <class R>
  static R draw(Source<R>& source, const R& a, const R& b) {
    // G(a) / (G(a) + G(b)), on the log scale: with tiny shapes both variates underflow.
    const R log_first = source.log_of_gamma(a);
    return source.keep_inside(inv_logit(log_first - source.log_of_gamma(b)), smallest_real, 1 - 0x1p-53);
  }
  template <class R>
  static R log_density(const R& x, const R& a, const R& b) {
    const R plain = times_log(a - 1.0, log(x)) + times_log(b - 1.0, log1p(-x)) - log_beta(a, b);
    const auto saddle = [](double at, double first, double second) {
      return log(first + second - 1) + binomial_log_mass(first - 1, second - 1, at, 1 - at);
    };
    return where(x >= 0.0 && x <= 1.0, patch(plain, minimum(a, b) > large_count, saddle, x, a, b));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& a, const R& b) {
    return beta_log_tail(tail, a, b, x, 1.0 - x);
  }
};

}  // namespace

Family beta_family() { return {"A proportion with mean a / (a + b).", {form_of<Beta>()}}; }

}  // namespace hunch::stdlib
