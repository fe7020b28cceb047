// The kernels of random bits, uniforms and normals.
#include <array>
#include <numbers>

#include "stdlib/simd/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stdlib/simd/generator.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hunch::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<std::uint64_t, generator_count> words;
constexpr hn::CappedTag<double, generator_count> reals;
constexpr std::size_t width = hn::MaxLanes(words);

/// All generators step in one loop, so that none waits for its own last step.
void random_bit_lanes(GeneratorState state, std::uint64_t* out, std::size_t n) {
  constexpr std::size_t parts = generator_count / width;
  std::array<std::array<hn::Vec<decltype(words)>, 4>, parts> all;
  for (std::size_t k = 0; k < 4 * parts; ++k) all[k % parts][k / parts] = hn::LoadU(words, &state[k * width]);
  for (std::size_t i = 0; i < n; i += generator_count) {
    for (std::size_t part = 0; part < parts; ++part) {
      auto& [s0, s1, s2, s3] = all[part];
      hn::StoreU(hn::Add(hn::RotateRight<64 - 23>(hn::Add(s0, s3)), s0), words, out + i + part * width);
      const auto shifted = hn::ShiftLeft<17>(s1);
      s2 = hn::Xor(s2, s0);
      s3 = hn::Xor(s3, s1);
      s1 = hn::Xor(s1, s2);
      s0 = hn::Xor(s0, s3);
      s2 = hn::Xor(s2, shifted);
      s3 = hn::RotateRight<64 - 45>(s3);
    }
  }
  for (std::size_t k = 0; k < 4 * parts; ++k) hn::StoreU(all[k % parts][k / parts], words, &state[k * width]);
}

template <class Words, class Reals>
HWY_INLINE void to_uniform(Words w, Reals r, const std::uint64_t* bits, double* out) {
  // 52 bits under the exponent of 1 are uniform on [1, 2); the shift leaves odd multiples of 2^-53.
  const auto from_one = hn::Or(hn::ShiftRight<12>(hn::LoadU(w, bits)), hn::BitCast(w, hn::Set(r, 1.0)));
  hn::StoreU(hn::Sub(hn::BitCast(r, from_one), hn::Set(r, 1 - 0x1p-53)), r, out);
}

void uniform_lanes(const std::uint64_t* bits, double* out, std::size_t n) {
  std::size_t i = 0;
  for (; i + width <= n; i += width) to_uniform(words, reals, bits + i, out + i);
  for (; i < n; ++i)
    to_uniform(hn::CappedTag<std::uint64_t, 1>(), hn::CappedTag<double, 1>(), bits + i, out + i);
}

using Reals = hn::Vec<decltype(reals)>;

/// Σ c[k] x^k, as two chains of products that do not wait for each other.
template <std::size_t Size>
HWY_INLINE Reals polynomial(Reals x, const std::array<double, Size>& c) {
  static_assert(Size % 2 == 0);
  const Reals square = hn::Mul(x, x);
  Reals even = hn::Set(reals, c[Size - 2]);
  Reals odd = hn::Set(reals, c[Size - 1]);
  for (std::size_t k = Size - 2; k > 0; k -= 2) {
    even = hn::MulAdd(even, square, hn::Set(reals, c[k - 2]));
    odd = hn::MulAdd(odd, square, hn::Set(reals, c[k - 1]));
  }
  return hn::MulAdd(odd, x, even);
}

/// Taylor's coefficients of cos x in x², or with `odd` of sin x / x.
constexpr std::array<double, 8> wave_series(int odd) {
  std::array<double, 8> c{1};
  for (std::size_t k = 1; k < c.size(); ++k)
    c[k] = -c[k - 1] / static_cast<double>((2 * k + odd - 1) * (2 * k + odd));
  return c;
}

/// -2 log u. With u = 2ᵏ m and m near 1, log m = 2 atanh((m - 1) / (m + 1)).
HWY_INLINE Reals squared_radius(Reals u) {
  constexpr std::array atanh_series{1.0,      1.0 / 3,  1.0 / 5,  1.0 / 7,  1.0 / 9,
                                    1.0 / 11, 1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19};
  const auto exponent =
      hn::ShiftRight<52>(hn::BitCast(words, hn::Mul(u, hn::Set(reals, std::numbers::sqrt2))));
  const Reals m = hn::BitCast(
      reals, hn::Add(hn::BitCast(words, u), hn::ShiftLeft<52>(hn::Sub(hn::Set(words, 1023), exponent))));
  const Reals k = hn::Sub(hn::BitCast(reals, hn::Or(exponent, hn::BitCast(words, hn::Set(reals, 0x1p52)))),
                          hn::Set(reals, 0x1p52 + 1023));
  const Reals s = hn::Div(hn::Sub(m, hn::Set(reals, 1)), hn::Add(m, hn::Set(reals, 1)));
  return hn::MulAdd(hn::Mul(s, hn::Set(reals, -4)), polynomial(hn::Mul(s, s), atanh_series),
                    hn::Mul(k, hn::Set(reals, -2 * std::numbers::ln2)));
}

/// Highway's functions spend most of their time on ranges that do not occur here. An angle within ±π/4 is
/// doubled, and the sign of the radius reaches the other half of the circle.
void normal_lanes(double* values, std::size_t n) {
  constexpr std::array cosine_series = wave_series(0);
  constexpr std::array sine_series = wave_series(1);
  const std::size_t half = n / 2;
  for (std::size_t i = 0; i < half; i += width)
    hn::StoreU(hn::Sqrt(squared_radius(hn::LoadU(reals, values + i))), reals, values + i);
  for (std::size_t i = 0; i < half; i += width) {
    const Reals turn = hn::Sub(hn::LoadU(reals, values + half + i), hn::Set(reals, 0.5));
    const Reals radius = hn::CopySignToAbs(hn::LoadU(reals, values + i), turn);
    const Reals angle =
        hn::Mul(hn::Sub(hn::Abs(turn), hn::Set(reals, 0.25)), hn::Set(reals, std::numbers::pi));
    const Reals cosine = polynomial(hn::Mul(angle, angle), cosine_series);
    const Reals sine = hn::Mul(angle, polynomial(hn::Mul(angle, angle), sine_series));
    hn::StoreU(hn::Mul(radius, hn::MulSub(cosine, cosine, hn::Mul(sine, sine))), reals, values + i);
    hn::StoreU(hn::Mul(hn::Add(radius, radius), hn::Mul(sine, cosine)), reals, values + half + i);
  }
}

}  // namespace hunch::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hunch::simd {

HWY_EXPORT(random_bit_lanes);
HWY_EXPORT(uniform_lanes);
HWY_EXPORT(normal_lanes);

void random_bits(GeneratorState state, std::uint64_t* out, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(random_bit_lanes)(state, out, n);
}
void uniform_from_bits(const std::uint64_t* bits, double* out, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(uniform_lanes)(bits, out, n);
}
void normal_from_uniform(double* values, std::size_t n) { HWY_DYNAMIC_DISPATCH(normal_lanes)(values, n); }

}  // namespace hunch::simd
#endif
