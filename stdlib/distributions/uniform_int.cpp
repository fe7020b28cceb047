// The uniform distribution on a range of ints.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct UniformInt {
  static constexpr auto name = "uniform_int";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"lower", domains::finite, Kind::integer},
                                         Parameter{"upper", domains::finite, Kind::integer}};
  static constexpr double ordered = 0;

  template <class R>
  static Ends<R> support(const R& lower, const R& upper) {
    return {lower, upper};
  }

  template <class R>
  static R draw(Source<R>& source, const R& lower, const R& upper) {
    const R count = upper - lower + 1.0;
    // 52 random bits favour no value by more than 2^-32 of its share, up to this many values.
    if (all_within(count, 1, 0x1p20)) return lower + floor(count * source.uniform());
    const auto exact = [](Random& random, double first, double last) {
      const auto start = static_cast<std::int64_t>(first);
      return static_cast<double>(
          start + static_cast<std::int64_t>(random.below(static_cast<std::int64_t>(last) - start + 1)));
    };
    return source.lane_by_lane(exact, lower, upper);
  }
  template <class R>
  static R log_density(const R& x, const R& lower, const R& upper) {
    return where(x >= lower && x <= upper, -log(upper - lower + 1.0));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& lower, const R& upper) {
    return log((tail == Tail::lower ? x - lower + 1.0 : upper - x) / (upper - lower + 1.0));
  }
};

}  // namespace

Family uniform_int_family() {
  return {"Every int between the bounds alike, both included.", {form_of<UniformInt>()}};
}

}  // namespace hunch::stdlib
