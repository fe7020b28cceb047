// Student's t distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct StudentT {
  static constexpr auto name = "student_t";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"df", domains::positive}, Parameter{"location"},
                                         Parameter{"scale", domains::positive}};
  static constexpr Interval support{};

  static Traits traits() { return {.kernel = Kernel::heavy_bell}; }
  template <class R>
  static R draw(Source<R>& source, const R& df, const R& location, const R& scale) {
    const R z = source.normal();
    return location + scale * z * sqrt(0.5 * df) /
                          sqrt(source.keep_inside(source.gamma(0.5 * df), smallest_real, infinity));
  }
  template <class R>
  static R log_density(const R& x, const R& df, const R& location, const R& scale) {
    const R log_normaliser = log_beta(0.5 * df, R(0.5)) + 0.5 * log(df);
    return -0.5 * (df + 1.0) * log1p_square((x - location) / (scale * sqrt(df))) -
           (log_normaliser + log(scale));
  }
  static double log_tail(Tail tail, double x, double df, double location, double scale) {
    const double z = (x - location) / scale;
    // P(|T| > |z|). Where z² overflows, the leading term of its series is exact.
    const double log_both =
        abs(z) > 1e150 ? df * (0.5 * log(df) - log(abs(z))) - log(0.5 * df) - log_beta(0.5 * df, 0.5)
                       : beta_log_tail(Tail::lower, 0.5 * df, 0.5, df / (df + z * z), z * z / (df + z * z));
    return from_upper(z < 0 ? opposite(tail) : tail, log_both - log_two);
  }
};

}  // namespace

Family student_t_family() {
  return {"Student's t: a bell curve whose tails grow heavier as df falls.", {form_of<StudentT>()}};
}

}  // namespace hunch::stdlib
