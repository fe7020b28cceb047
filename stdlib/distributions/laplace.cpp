// The Laplace distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Laplace {
  static constexpr auto name = "laplace";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"location"}, Parameter{"scale", domains::positive}};
  static constexpr Interval support{};

  static Traits traits() {
    return {
        .kernel = Kernel::heavy_bell,
        .scale = ScaleLikelihood{1, -1,
                                 [](double y, double location) { return Pair(-1, std::abs(y - location)); }},
        .concavity = concave_location};
  }
  template <class R>
  static R draw(Source<R>& source, const R& location, const R& scale) {
    const R u = source.uniform();
    const R distance = -log(2.0 * minimum(u, 1.0 - u));
    return location + scale * select(u < 0.5, -distance, distance);
  }
  template <class R>
  static R log_density(const R& x, const R& location, const R& scale) {
    return -abs(x - location) / scale - (log(scale) + log_two);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& location, const R& scale) {
    return from_smaller(tail, x < location, -abs(x - location) / scale - log_two);
  }
  static double quantile(Tail tail, double log_p, double location, double scale) {
    const double z = log_p < -log_two ? -log_p - log_two : log1m_exp(log_p) + log_two;
    return location + scale * (tail == Tail::upper ? z : -z);
  }
};

}  // namespace

Family laplace_family() { return {"Two exponential tails, back to back.", {form_of<Laplace>()}}; }

}  // namespace hunch::stdlib
