// What updates measure of their own chain.
#pragma once

#include <cstdint>

#include "stdlib/base/constants.hpp"

namespace hunch::inference::mcmc {

/// Of one chain after warm-up; see `Trajectories`.
struct NutsStatistics {
  std::uint64_t divergences = 0;
  std::uint64_t cut_short = 0;
  std::uint64_t gradients = 0;
  double step_size = 0;
  double energy_bfmi = 0;
};

/// Where a chain has got to in warm-up. What it cannot tell is NaN.
struct Standing {
  /// The log of the posterior mass near it, but for a constant, and by how much that may be off.
  double log_mass = not_a_number;
  double doubt = 0;
  /// The deviation of the log density within one mode, and its rise over the last part of warm-up.
  double spread = 0;
  double rise = 0;
  /// It can no longer move.
  bool is_stuck = false;
};

/// The mean square of successive differences, over the variance (von Neumann, 1941): about 2 (1 - ρ), for the
/// autocorrelation ρ at lag 1. Of the energy, it is the E-BFMI.
class VonNeumannRatio {
 public:
  void add(double x) {
    const double offset = x - mean_;
    mean_ += offset / static_cast<double>(++count_);
    squares_ += offset * (x - mean_);
    if (count_ > 1) differences_ += (x - last_) * (x - last_);
    last_ = x;
  }
  std::uint64_t count() const { return count_; }
  double ratio() const { return differences_ / squares_; }

 private:
  std::uint64_t count_ = 0;
  double last_ = 0;
  double mean_ = 0;
  double squares_ = 0;
  double differences_ = 0;
};

}  // namespace hunch::inference::mcmc
