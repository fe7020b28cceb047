// Interval arithmetic for each operation.
#include "stdlib/symbolic/ranges.hpp"

#include <algorithm>
#include <cmath>

namespace hunch::stdlib::symbolic {
namespace {

constexpr double least_positive = domains::positive.values.lower;

template <class F>
Interval over_corners(Interval a, Interval b, F f) {
  Interval all{infinity, -infinity};
  for (const double corner :
       {f(a.lower, b.lower), f(a.lower, b.upper), f(a.upper, b.lower), f(a.upper, b.upper)})
    all = hull(all, std::isnan(corner) ? Interval() : Interval{corner, corner});
  return all;
}

/// What is neither 0 nor infinite does not become so by rounding.
Interval as_if_exact(Interval result, bool finite, bool positive = false, bool negative = false) {
  if (finite)
    result = {std::clamp(result.lower, -largest_real, largest_real),
              std::clamp(result.upper, -largest_real, largest_real)};
  if (positive) result = {std::max(result.lower, least_positive), std::max(result.upper, least_positive)};
  if (negative) result = {std::min(result.lower, -least_positive), std::min(result.upper, -least_positive)};
  return result;
}

Interval truth(bool always, bool never) { return {always ? 1.0 : 0.0, never ? 0.0 : 1.0}; }

Interval magnitudes(Interval a) { return {std::max({a.lower, -a.upper, 0.0}), std::max(-a.lower, a.upper)}; }

}  // namespace

Interval range_of(Op op, std::span<const Symbol> arguments) {
  const Interval a = arguments.front().range();
  const Interval b = arguments.back().range();
  const bool finite = is_finite(a) && is_finite(b);
  const bool signed_alike = (a.lower > 0 && b.lower > 0) || (a.upper < 0 && b.upper < 0);
  const bool signed_unlike = (a.lower > 0 && b.upper < 0) || (a.upper < 0 && b.lower > 0);
  const bool apart = a.upper < b.lower || b.upper < a.lower;
  switch (op) {
    case Op::add: return as_if_exact(over_corners(a, b, std::plus()), finite);
    case Op::subtract: return as_if_exact(over_corners(a, b, std::minus()), finite);
    case Op::guarded_product: return hull(as_if_exact(over_corners(a, b, std::multiplies()), finite), {0, 0});
    case Op::multiply:
      if (arguments[0].node() == arguments[1].node())
        return as_if_exact(over_corners(magnitudes(a), magnitudes(a), std::multiplies()), finite,
                           signed_alike);
      return as_if_exact(over_corners(a, b, std::multiplies()), finite, signed_alike, signed_unlike);
    case Op::divide:
      return b.contains(0) ? Interval()
                           : as_if_exact(over_corners(a, b, std::divides()), finite, finite && signed_alike,
                                         finite && signed_unlike);
    case Op::minimum: return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case Op::maximum: return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    case Op::less: return truth(a.upper < b.lower, a.lower >= b.upper);
    case Op::less_equal: return truth(a.upper <= b.lower, a.lower > b.upper);
    case Op::equal: return truth(false, apart);
    case Op::not_equal: return truth(apart, false);
    case Op::select: return hull(arguments[1].range(), b);
    case Op::abs: return magnitudes(a);
    case Op::sqrt: return a.lower < 0 ? Interval() : Interval{std::sqrt(a.lower), std::sqrt(a.upper)};
    case Op::exp: return as_if_exact({std::exp(a.lower), std::exp(a.upper)}, finite, a.lower > -infinity);
    case Op::expm1: return as_if_exact({std::expm1(a.lower), std::expm1(a.upper)}, finite);
    case Op::log:
      return a.lower < 0 ? Interval()
                         : Interval{a.lower == 0 ? -infinity : std::min(std::log(a.lower), 0.0),
                                    std::max(std::log(a.upper), 0.0)};
    case Op::log1p: return a.lower < -1 ? Interval() : Interval{std::log1p(a.lower), std::log1p(a.upper)};
    case Op::floor: return {std::floor(a.lower), std::floor(a.upper)};
    case Op::sin:
    case Op::cos: return finite ? Interval{-1, 1} : Interval();
    case Op::atan: return finite ? Interval{std::atan(a.lower), std::atan(a.upper)} : Interval();
    case Op::mills_ratio: return finite && a.lower >= 0 ? Interval{least_positive, 2} : Interval();
    default: return finite && a.lower > 0 ? domains::finite.values : Interval();
  }
}

Interval range_of_sum(Interval terms) {
  if (!is_finite(terms)) return {};
  return {terms.lower < 0 ? -largest_real : terms.lower, terms.upper > 0 ? largest_real : terms.upper};
}

}  // namespace hunch::stdlib::symbolic
