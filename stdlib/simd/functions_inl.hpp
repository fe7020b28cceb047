// Functions of one vector. Like Highway's own headers, it is read once for each instruction set.
#if defined(HUNCH_SIMD_FUNCTIONS) == defined(HWY_TARGET_TOGGLE)
#ifdef HUNCH_SIMD_FUNCTIONS
#undef HUNCH_SIMD_FUNCTIONS
#else
#define HUNCH_SIMD_FUNCTIONS
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <array>
#include <cmath>

#include "stdlib/base/constants.hpp"
#include "stdlib/base/log_gamma.hpp"
#include "stdlib/base/mills_ratio.hpp"

HWY_BEFORE_NAMESPACE();
namespace hunch::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::ScalableTag<double>;
using Vector = hn::Vec<Tag>;
constexpr Tag d;
constexpr std::size_t width = hn::MaxLanes(d);

HWY_INLINE auto within(Vector x, double lower, double upper) {
  return hn::And(hn::Ge(x, hn::Set(d, lower)), hn::Le(x, hn::Set(d, upper)));
}

/// Highway's functions hold on a range only. The C library takes any vector that leaves it.
HWY_NOINLINE inline Vector lane_by_lane(double (*f)(double), Vector x) {
  std::array<double, width> lanes;
  hn::StoreU(x, d, lanes.data());
  for (double& lane : lanes) lane = f(lane);
  return hn::LoadU(d, lanes.data());
}

/// eˣ = 2ᵏ eʳ, with |r| ≤ log(2) / 2. Highway's takes twice as long, for a range that no caller needs.
HWY_INLINE Vector exp_within_range(Vector x) {
  const Vector rounder = hn::Set(d, 0x1.8p52 + 1023);  // leaves the exponent of 2ᵏ in the lowest bits
  const Vector shifted = hn::MulAdd(x, hn::Set(d, 1 / log_two), rounder);
  const Vector k = hn::Sub(shifted, rounder);
  const Vector r = hn::NegMulAdd(k, hn::Set(d, 1.90821492927058770002e-10),
                                 hn::NegMulAdd(k, hn::Set(d, 6.93147180369123816490e-01), x));
  const Vector rr = hn::Mul(r, r);
  Vector odd = hn::Set(d, 1.0 / 6227020800);
  Vector even = hn::Set(d, 1.0 / 479001600);
  for (const double c : {1.0 / 39916800, 1.0 / 362880, 1.0 / 5040, 1.0 / 120, 1.0 / 6})
    odd = hn::MulAdd(odd, rr, hn::Set(d, c));
  for (const double c : {1.0 / 3628800, 1.0 / 40320, 1.0 / 720, 1.0 / 24, 1.0 / 2})
    even = hn::MulAdd(even, rr, hn::Set(d, c));
  const Vector scale = hn::BitCast(d, hn::ShiftLeft<52>(hn::BitCast(hn::RebindToUnsigned<Tag>(), shifted)));
  return hn::MulAdd(hn::MulAdd(hn::MulAdd(odd, r, even), rr, r), scale, scale);
}

HWY_INLINE Vector exp_of(Vector x) {
  if (HWY_LIKELY(hn::AllTrue(d, hn::Le(hn::Abs(x), hn::Set(d, 706))))) return exp_within_range(x);
  const auto vanishes = hn::Lt(x, hn::Set(d, -746));
  const Vector kept = hn::IfThenZeroElse(vanishes, x);
  if (!hn::AllTrue(d, within(kept, -706, 706))) return lane_by_lane(std::exp, x);
  return hn::IfThenZeroElse(vanishes, exp_within_range(kept));
}

HWY_INLINE Vector log_of(Vector x) {
  const auto zero = hn::Eq(x, hn::Zero(d));
  if (!hn::AllTrue(d, hn::Or(zero, within(x, 1e-300, 1e300)))) return lane_by_lane(std::log, x);
  return hn::IfThenElse(zero, hn::Set(d, -infinity), hn::Log(d, x));
}

HWY_INLINE Vector expm1_of(Vector x) {
  return hn::AllTrue(d, within(x, -100, 700)) ? hn::Expm1(d, x) : lane_by_lane(std::expm1, x);
}

HWY_INLINE Vector log1p_of(Vector x) {
  return hn::AllTrue(d, within(x, -1 + 1e-15, 1e300)) ? hn::Log1p(d, x) : lane_by_lane(std::log1p, x);
}

HWY_INLINE Vector sin_of(Vector x) {
  return hn::AllTrue(d, within(x, -1e4, 1e4)) ? hn::Sin(d, x) : lane_by_lane(std::sin, x);
}
HWY_INLINE Vector cos_of(Vector x) {
  return hn::AllTrue(d, within(x, -1e4, 1e4)) ? hn::Cos(d, x) : lane_by_lane(std::cos, x);
}
HWY_INLINE Vector atan_of(Vector x) {
  return hn::AllTrue(d, within(x, -1e300, 1e300)) ? hn::Atan(d, x) : lane_by_lane(std::atan, x);
}

/// Stirling's series, after eight steps up for a small x. Near the roots, its error is 10⁻¹⁴ and not
/// relative.
HWY_INLINE Vector log_gamma_of(Vector x) {
  if (!hn::AllTrue(d, within(x, 1e-300, 1e300))) return lane_by_lane(stdlib::log_gamma, x);
  const auto small = hn::Lt(x, hn::Set(d, 8));
  Vector total = hn::Set(d, log_sqrt_two_pi);
  if (!hn::AllFalse(d, small)) {
    Vector product = x;
    for (int step = 1; step < 8; ++step) product = hn::Mul(product, hn::Add(x, hn::Set(d, step)));
    total = hn::Sub(total, hn::Log(d, hn::IfThenElse(small, product, hn::Set(d, 1))));
    x = hn::IfThenElse(small, hn::Add(x, hn::Set(d, 8)), x);
  }
  const Vector inverse = hn::Div(hn::Set(d, 1), x);
  Vector series = hn::Set(d, 1.0 / 156);
  for (const double c : {-691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12})
    series = hn::MulAdd(series, hn::Mul(inverse, inverse), hn::Set(d, c));
  return hn::Add(hn::MulSub(hn::Sub(x, hn::Set(d, 0.5)), hn::Log(d, x), x),
                 hn::MulAdd(series, inverse, total));
}

/// The odd and the even powers do not wait for each other.
HWY_INLINE Vector mills_ratio_of(Vector t) {
  const Vector inverse = hn::Div(hn::Set(d, 1), hn::Add(t, hn::Set(d, stdlib::mills_centre)));
  const Vector y = hn::NegMulAdd(hn::Set(d, 2 * stdlib::mills_centre), inverse, hn::Set(d, 1));
  const Vector yy = hn::Mul(y, y);
  Vector odd = hn::Set(d, stdlib::mills_polynomial[0]);
  Vector even = hn::Set(d, stdlib::mills_polynomial[1]);
#pragma GCC unroll 12
  for (std::size_t k = 2; k < stdlib::mills_polynomial.size(); k += 2) {
    odd = hn::MulAdd(odd, yy, hn::Set(d, stdlib::mills_polynomial[k]));
    even = hn::MulAdd(even, yy, hn::Set(d, stdlib::mills_polynomial[k + 1]));
  }
  return hn::Mul(hn::MulAdd(odd, y, even), inverse);
}

HWY_INLINE Vector as_number(hn::Mask<Tag> holds) { return hn::IfThenElseZero(holds, hn::Set(d, 1)); }

HWY_INLINE Vector unless_nan(Vector a, Vector b, Vector result) {
  return hn::IfThenElse(hn::Or(hn::IsNaN(a), hn::IsNaN(b)), hn::Add(a, b), result);
}

HWY_INLINE double total_of(Vector v) { return hn::GetLane(hn::SumOfLanes(d, v)); }

}  // namespace hunch::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
