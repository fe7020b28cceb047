// Errors from independent replicates.
#pragma once

#include "runtime/posterior/tally.hpp"

namespace hunch::posterior {

/// Standard errors from the spread of independent groups of draws, where the draws within a group are not
/// independent. They come from the jackknife, and are inflated by Student's t for the few groups.
class Replicates {
 public:
  Replicates(std::span<const Quantity> quantities, bool normalize)
      : quantities_(quantities), normalize_(normalize) {}

  void add(const Tally& group);
  /// Sets the errors and the effective sizes of the summaries of all groups together.
  void set_errors(std::span<Summary> summaries) const;

 private:
  struct Group {
    double log_weight;
    Summary summary;
    /// Of an angle: its plain mean is in the summary.
    double direction;
  };

  std::span<const Quantity> quantities_;
  bool normalize_;
  /// For each quantity.
  std::vector<std::vector<Group>> groups_{quantities_.size()};
};

/// Of the mean of independent estimates, which are given by their logs.
Estimate log_mean_of(std::span<const double> log_estimates);

}  // namespace hunch::posterior
