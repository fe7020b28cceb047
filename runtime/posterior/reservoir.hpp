// The draws that forward methods keep.
#pragma once

#include "runtime/posterior/tally.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::posterior {

/// A bounded, fair subset of independent weighted draws, by priority sampling (Duffield, Lund and Thorup,
/// 2007): it holds those with the largest w / u, for uniform u. What it holds at the end does not depend on
/// the order of offers.
class Reservoir {
 public:
  /// It stores the given quantities.
  Reservoir(std::span<const std::size_t> columns, std::size_t capacity)
      : columns_(columns), capacity_(capacity) {}

  void clear(double log_threshold);
  /// No draw with a lower log priority can stay.
  double log_threshold() const { return log_threshold_; }
  std::size_t bytes() const { return values_.size() * sizeof(double) + entries_.size() * sizeof(Entry); }

  /// `weights` are relative to e^`log_scale`. `first` is the position of the batch among all runs.
  /// Without `random` all weights are 0 or 1, and the earliest draws stay.
  void offer(std::span<const Lanes> lanes, std::span<const double> weights, double log_scale,
             std::uint64_t first, stdlib::Random* random);
  void merge(const Reservoir& other);
  void transfer(Parcel& parcel) { parcel(log_threshold_, entries_, values_); }
  /// In the order they were made.
  Draws finish(bool weighted) &&;

 private:
  struct Entry {
    double log_priority;
    double log_weight;
  };

  void shrink();

  std::span<const std::size_t> columns_;
  std::size_t capacity_;
  double log_threshold_ = -infinity;
  std::vector<Entry> entries_;
  std::vector<double> values_;
  std::vector<double> uniforms_;
};

}  // namespace hunch::posterior
