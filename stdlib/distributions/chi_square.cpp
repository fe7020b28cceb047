// The chi-square distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct ChiSquare {
  static constexpr auto name = "chi_square";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"df", domains::positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.kernel = Kernel::gamma,
            .shape_and_rate = [](double df, double /*last*/) { return Pair(df / 2, 0.5); }};
  }
  template <class R>
  static R draw(Source<R>& source, const R& df) {
    return source.keep_inside(2.0 * source.gamma(0.5 * df), smallest_real, largest_real);
  }
  template <class R>
  static R log_density(const R& x, const R& df) {
    return gamma_log_density<R>(x, 0.5 * df, 0.5);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& df) {
    return gamma_log_tail(tail, 0.5 * df, 0.5 * x);
  }
};

}  // namespace

Family chi_square_family() {
  return {"The sum of the squares of df standard normals.", {form_of<ChiSquare>()}};
}

}  // namespace hunch::stdlib
