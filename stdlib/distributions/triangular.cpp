// The triangular distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Triangular {
  static constexpr auto name = "triangular";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"lower"}, Parameter{"mode"}, Parameter{"upper"}};
  static Interval support(double lower, double /*mode*/, double upper) { return {lower, upper}; }
  static constexpr auto rule = "lower ≤ mode ≤ upper and lower < upper";
  static bool fit(double lower, double mode, double upper) {
    return lower <= mode && mode <= upper && lower < upper;
  }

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
  static double log_tail(Tail tail, double x, double lower, double mode, double upper) {
    if (tail == Tail::upper) return log_tail(Tail::lower, -x, -upper, -mode, -lower);
    if (x <= mode)
      return x == lower ? -infinity : 2 * log(x - lower) - log(mode - lower) - log(upper - lower);
    return log((mode - lower + (x - mode) * (1 + (upper - x) / (upper - mode))) / (upper - lower));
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
