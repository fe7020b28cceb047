// What the distributions of a three-point estimate share.
#pragma once

#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {

struct ThreePoint {
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"lower"}, Parameter{"mode"}, Parameter{"upper"}};
  template <class R>
  static Ends<R> support(const R& lower, const R& /*mode*/, const R& upper) {
    return {lower, upper};
  }
  static constexpr auto rule = "lower ≤ mode ≤ upper and lower < upper";
  template <class R>
  static auto fit(const R& lower, const R& mode, const R& upper) {
    return lower <= mode && mode <= upper && lower < upper;
  }
};

}  // namespace hunch::stdlib
