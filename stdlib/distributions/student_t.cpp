// Student's t distribution, and its absolute value.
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
    return (tail == Tail::lower ? 1 : -1) * exp(log_density(df, z) - log_tail);
  }

  static double log_density(double df, double z) {
    return -0.5 * (df + 1) * log1p_square(z / sqrt(df)) - log_beta(0.5 * df, 0.5) - 0.5 * log(df);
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

/// A tail of |T|, for z ≥ 0.
struct HalfStudentTail {
  const char* name() const { return tail == Tail::lower ? "log lower half t" : "log upper half t"; }
  double operator()(double df, double z) const {
    if (tail == Tail::upper) return StudentTail::log_both(df, z);
    // Where z² underflows, the density is flat.
    return z < 1e-150 ? log_two + log(z) + StudentTail::log_density(df, 0)
                      : log1m_exp(StudentTail::log_both(df, z));
  }
  double slope(std::size_t which, double log_tail, double df, double z) const {
    if (which == 1) return 2 * StudentTail{tail}.slope(1, log_tail, df, z);
    const double upper = StudentTail::both_slope(df, z);
    return tail == Tail::upper ? upper : opposite_slope(log_tail, upper);
  }

  Tail tail;
};

struct HalfStudentT {
  static constexpr auto name = "half_student_t";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"df", domains::positive},
                                         Parameter{"scale", domains::positive}};
  static constexpr Interval support{0, infinity};

  template <class R>
  static R draw(Source<R>& source, const R& df, const R& scale) {
    return abs(StudentT::draw<R>(source, df, 0.0, scale));
  }
  template <class R>
  static R log_density(const R& x, const R& df, const R& scale) {
    return where(x >= 0.0, StudentT::log_density<R>(x, df, 0.0, scale) + log_two);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& df, const R& scale) {
    return each(HalfStudentTail{tail}, df, x / scale);
  }
};

}  // namespace

Family student_t_family() {
  return {"Student's t: a bell curve whose tails grow heavier as df falls.", {form_of<StudentT>()}};
}

Family half_student_t_family() {
  return {"The absolute value of a Student's t centred on 0.", {form_of<HalfStudentT>()}};
}

}  // namespace hunch::stdlib
