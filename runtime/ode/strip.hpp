// A few adjacent sums, held in registers.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>

namespace hunch::ode {

constexpr std::size_t widest_strip = 8;

/// The rows of a small system are too short to repay the dispatch of a kernel, and a compiler left to itself
/// vectorises the wrong loop. So this works in pairs, which every processor has.
template <std::size_t Width>
class Strip {
 public:
  Strip() = default;
  explicit Strip(const double* values) {
    for (std::size_t k = 0; k < pairs_.size(); ++k) pairs_[k] = pair_at(values + 2 * k);
    if constexpr (Width % 2 == 1) last_ = values[Width - 1];
  }
  void add(double weight, const double* values) {
    for (std::size_t k = 0; k < pairs_.size(); ++k) pairs_[k].lanes += weight * pair_at(values + 2 * k).lanes;
    if constexpr (Width % 2 == 1) last_ += weight * values[Width - 1];
  }
  void store(double* out) const {
    for (std::size_t k = 0; k < pairs_.size(); ++k) std::memcpy(out + 2 * k, &pairs_[k], sizeof(Pair));
    if constexpr (Width % 2 == 1) out[Width - 1] = last_;
  }

 private:
  struct Pair {
    double lanes __attribute__((vector_size(2 * sizeof(double))));
  };
  static Pair pair_at(const double* values) {
    Pair pair;
    std::memcpy(&pair, values, sizeof(Pair));
    return pair;
  }

  std::array<Pair, Width / 2> pairs_{};
  double last_ = 0;
};

}  // namespace hunch::ode
