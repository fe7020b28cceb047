// The inverse gamma distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct InvGamma {
  static constexpr auto name = "inv_gamma";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"shape", domains::positive},
                                         Parameter{"scale", domains::positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.kernel = Kernel::inv_gamma,
            .shape_and_rate = [](double shape, double scale) { return Pair(shape, scale); },
            .scale = ScaleLikelihood{1, 1, [](double y, double shape) { return Pair(shape, 1 / y); }}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& shape, const R& scale) {
    return source.keep_inside(scale / source.gamma(shape), smallest_real, largest_real);
  }
  template <class R>
  static R log_density(const R& x, const R& shape, const R& scale) {
    return where(x > 0.0 && x < infinity, gamma_log_density<R>(1.0 / x, shape, scale) - 2.0 * log(x));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& shape, const R& scale) {
    return gamma_log_tail(opposite(tail), shape, scale / x);
  }
};

}  // namespace

Family inv_gamma_family() { return {"The reciprocal of gamma(shape, rate = scale).", {form_of<InvGamma>()}}; }

}  // namespace hunch::stdlib
