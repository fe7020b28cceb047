// Student's t distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// A tail of the standard t. Its slope in z is the density, since that of the beta has a pole at z = 0.
struct StudentTail {
  const char* name() const { return tail == Tail::lower ? "log lower t" : "log upper t"; }
  double operator()(double df, double z) const {
    return from_smaller(tail, z < 0, log_both(df, z) - log_two);
  }
  double slope(std::size_t which, double log_tail, double df, double z) const {
    if (which == 0) {
      const double smaller = both_slope(df, z);
      return (z < 0) == (tail == Tail::lower) ? smaller : opposite_slope(log_tail, smaller);
    }
    const double log_density =
        -0.5 * (df + 1) * log1p_square(z / sqrt(df)) - log_beta(0.5 * df, 0.5) - 0.5 * log(df);
    return (tail == Tail::lower ? 1 : -1) * exp(log_density - log_tail);
  }

  /// log P(|T| > |z|). Where z² overflows, the leading term of its series is exact.
  static double log_both(double df, double z) {
    if (abs(z) > 1e150) return df * (0.5 * log(df) - log(abs(z))) - log(0.5 * df) - log_beta(0.5 * df, 0.5);
    return BetaTail{Tail::lower}(0.5 * df, 0.5, df / (df + z * z), z * z / (df + z * z));
  }
  /// Its derivative in df.
  static double both_slope(double df, double z) {
    if (abs(z) > 1e150) return 0.5 * (log(df) + 1 + digamma_difference(0.5 * df, 0.5)) - log(abs(z)) - 1 / df;
    const double x = df / (df + z * z);
    const double y = z * z / (df + z * z);
    if (y == 0) return 0;
    const auto in = [&, value = log_both(df, z)](std::size_t which) {
      return BetaTail{Tail::lower}.slope(which, value, 0.5 * df, 0.5, x, y);
    };
    return 0.5 * in(0) + (in(2) - in(3)) * x * y / df;
  }

  Tail tail;
};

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
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& df, const R& location, const R& scale) {
    return each(StudentTail{tail}, df, (x - location) / scale);
  }
};

}  // namespace

Family student_t_family() {
  return {"Student's t: a bell curve whose tails grow heavier as df falls.", {form_of<StudentT>()}};
}

}  // namespace hunch::stdlib
