// Filtering a stream.
#pragma once

#include "runtime/inference/particles/islands.hpp"

namespace hunch::inference::particles {

/// A particle filter that is given the plan of one observation after another. It holds nothing of the past
/// but the particles.
class OnlineFilter {
 public:
  OnlineFilter(const Options& options, std::uint64_t seed);

  /// Runs a plan that hands on `Bound::carried`, and takes the last one's as its inputs. If it throws,
  /// nothing has changed.
  void advance(Plan plan, const Job& job);
  /// Of the outputs of the last plan.
  Posterior estimate(bool keep_draws) const;

 private:
  double threshold_;
  std::vector<Island> islands_;
  std::shared_ptr<const plan::Plan> last_;
  std::size_t queries_ = 0;
  std::vector<Warning> warnings_;
};

}  // namespace hunch::inference::particles
