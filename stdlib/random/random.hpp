// Random streams.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "stdlib/simd/kernels.hpp"

namespace hunch::stdlib {

/// A stream of random numbers. Single numbers come from buffers that the vector kernels fill.
class Random {
 public:
  /// Streams that differ in either key, if only by one bit, are unrelated.
  Random(std::uint64_t seed, std::uint64_t stream);

  /// On the open interval (0, 1).
  double uniform() {
    if (uniforms_left_ == 0) uniform(uniforms_.data(), uniforms_left_ = buffer_size);
    return uniforms_[--uniforms_left_];
  }
  double normal() {
    if (normals_left_ == 0) normal(normals_.data(), normals_left_ = buffer_size);
    return normals_[--normals_left_];
  }
  /// Exactly uniform on 0..n-1.
  std::uint64_t below(std::uint64_t n);

  void uniform(double* out, std::size_t n);
  void normal(double* out, std::size_t n);
  /// Writes up to the next multiple of `simd::generator_count`.
  void bits(std::uint64_t* out, std::size_t n);

  /// Counts the draws that lay closer to the edge of their support than a double can, and were moved inside.
  void note_underflow() { ++underflows_; }
  std::uint64_t underflows() const { return underflows_; }

 private:
  static constexpr std::size_t buffer_size = 64;

  alignas(64) std::array<std::uint64_t, 4 * simd::generator_count> state_{};
  std::array<double, buffer_size> uniforms_{};
  std::array<double, buffer_size> normals_{};
  std::size_t uniforms_left_ = 0;
  std::size_t normals_left_ = 0;
  std::uint64_t underflows_ = 0;
};

}  // namespace hunch::stdlib
