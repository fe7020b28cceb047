#pragma once

#include "runtime/inference/gradient/chart.hpp"
#include "runtime/inference/learning/mixture.hpp"

namespace hunch::inference::learning {

/// The evidence from the draws of Markov chains, by bridge sampling (Meng and Wong, 1996). The first half of
/// each chain fits a proposal, and the second is bridged to it.
class Bridge {
 public:
  /// Throws a fault if the model has no evidence that this can estimate.
  Bridge(chains::Schedule& schedule, std::size_t chains, std::uint64_t samples);

  /// Adds the state of the chain to `states`, if it is one of those that count.
  void add(std::uint64_t sweep, const chains::Chain& chain, Rows& states) const;
  /// From the states of each chain.
  void estimate(const std::vector<Rows>& states, std::uint64_t seed, Posterior& posterior);

 private:
  gradient::Chart chart_;
  std::uint64_t spacing_;
};

}  // namespace hunch::inference::learning
