// Seeds a stream, and refills its buffers.
#include "stdlib/random/random.hpp"

#include <algorithm>
#include <bit>

namespace hunch::stdlib {
namespace {

constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;

/// The SplitMix64 finaliser: a bijection in which each input bit flips each output bit half the time.
std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111eb;
  return x ^ (x >> 31U);
}

}  // namespace

Random::Random(std::uint64_t seed, std::uint64_t stream) {
  std::uint64_t counter = mix(seed + golden_ratio);
  const std::uint64_t key = mix(mix(stream) + counter);
  for (std::uint64_t& word : state_) word = mix(mix(counter += golden_ratio) ^ key);
}

void Random::bits(std::uint64_t* out, std::size_t n) {
  constexpr std::size_t step = simd::generator_count;
  simd::random_bits(state_, out, (n + step - 1) / step * step);
}

void Random::uniform(double* out, std::size_t n) {
  alignas(64) std::array<std::uint64_t, 256> words;
  for (std::size_t done = 0; done < n; done += words.size()) {
    const std::size_t count = std::min(words.size(), n - done);
    bits(words.data(), count);
    simd::uniform_from_bits(words.data(), out + done, count);
  }
}

void Random::normal(double* out, std::size_t n) {
  const std::size_t whole = n - n % (2 * simd::generator_count);
  uniform(out, whole);
  simd::normal_from_uniform(out, whole);
  for (std::size_t i = whole; i < n; ++i) out[i] = normal();
}

std::uint64_t Random::below(std::uint64_t n) {
  const auto width = static_cast<unsigned>(std::bit_width(n - 1));
  const auto take = [this](unsigned count) {
    return static_cast<std::uint64_t>(uniform() * static_cast<double>(std::uint64_t{1} << count));
  };
  while (true) {
    std::uint64_t candidate = take(std::min(width, 32U));
    if (width > 32) candidate |= take(width - 32) << 32U;
    if (candidate < n) return candidate;
  }
}

}  // namespace hunch::stdlib
