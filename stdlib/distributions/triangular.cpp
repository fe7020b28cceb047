// The triangular distribution.
#include "stdlib/distributions/three_point.hpp"

namespace hunch::stdlib {
namespace {

struct Triangular : ThreePoint {
  static constexpr auto name = "triangular";

  template <class R>
  static R draw(Source<R>& source, const R& lower, const R& mode, const R& upper) {
    const R u = source.uniform();
    const R rising = (mode - lower) / (upper - lower);
    return select(u < rising, lower + (upper - lower) * sqrt(u * rising),
                  upper - (upper - lower) * sqrt((1.0 - u) * (1.0 - rising)));
  }
  template <class R>
  static R log_density(const R& x, const R& lower, const R& mode, const R& upper) {
    const R height =
        select(x < mode, (x - lower) / (mode - lower), select(x > mode, (upper - x) / (upper - mode), 1.0));
    return where(x >= lower && x <= upper, log(2.0 * height / (upper - lower)));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& lower, const R& mode, const R& upper) {
    if (tail == Tail::upper) return log_tail<R>(Tail::lower, -x, -upper, -mode, -lower);
    const R rising = 2.0 * log(x - lower) - log(mode - lower);
    const R falling = log(mode - lower + (x - mode) * (1.0 + (upper - x) / (upper - mode)));
    return select(x < mode || mode == upper, rising, falling) - log(upper - lower);
  }
  static double quantile(Tail tail, double log_p, double lower, double mode, double upper) {
    const double log_below = from_upper(opposite(tail), log_p);
    if (log_below < log((mode - lower) / (upper - lower)))
      return lower + exp(0.5 * log_below) * sqrt(upper - lower) * sqrt(mode - lower);
    return upper - exp(0.5 * from_upper(tail, log_p)) * sqrt(upper - lower) * sqrt(upper - mode);
  }
};

}  // namespace

Family triangular_family() {
  return {"A density that rises in a straight line to the mode, and falls in another.",
          {form_of<Triangular>()}};
}

}  // namespace hunch::stdlib
