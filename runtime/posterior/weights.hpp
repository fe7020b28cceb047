// Importance weights.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "runtime/posterior/parcel.hpp"
#include "stdlib/base/constants.hpp"

namespace hunch::posterior {

struct WeightSums {
  /// The log of the mean weight; -∞ if all are 0.
  double log_mean;
  /// Kish's (Σw)² / Σw².
  double effective_size;
};

/// Sets `weights` to exp(power · log weight), scaled so that the largest is 1.
WeightSums to_weights(std::span<const double> log_weights, double* weights, double power = 1);

/// The largest power up to `most` at which the weights keep this effective size, or else a tiny one.
double power_for(std::span<const double> log_weights, double effective_size, double most = 1);

/// Systematic resampling, from one uniform. The ancestors come in increasing order.
void resample(std::span<const double> weights, double uniform, std::span<std::uint32_t> ancestors);

// The tails of Vehtari, Simpson, Gelman, Yao and Gabry (2024).

/// How many of so many draws make a tail.
std::size_t tail_length(double draws);
/// The shape k of a generalised Pareto distribution, from excesses over a threshold in falling order. It has
/// moments below 1 / k. Infinite if a quarter of them are 0.
double pareto_shape(std::span<const double> excesses);
/// The k above which so many draws are too few.
double largest_pareto_k(std::uint64_t draws);

/// The largest of many log weights.
class WeightTail {
 public:
  /// For at most so many.
  explicit WeightTail(std::uint64_t draws) : most_(tail_length(static_cast<double>(draws)) + 1) {}

  void add(std::span<const double> log_weights);
  void merge(const WeightTail& other) { add(other.kept_); }
  void clear();
  void transfer(Parcel& parcel) { parcel(kept_, threshold_); }
  /// Of the tail of so many weights. Nothing if they are too few, or take so few values that they have no
  /// tail.
  std::optional<double> pareto_k(std::uint64_t draws);

 private:
  void shrink();

  std::size_t most_;
  std::vector<double> kept_;
  double threshold_ = -largest_real;
};

}  // namespace hunch::posterior
