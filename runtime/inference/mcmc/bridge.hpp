// The evidence from Markov chains.
#pragma once

#include "runtime/density/student_mixture.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::mcmc {

/// The evidence from the draws of Markov chains, by bridge sampling (Meng and Wong, 1996). The first half of
/// each chain fits a proposal, and the second is bridged to it.
class Bridge {
 public:
  /// Throws a fault if the model has no evidence that this can estimate.
  static density::ModelDensity density_of(Schedule& schedule);

  Bridge(const density::ModelDensity& density, std::size_t chains, std::uint64_t samples);

  /// Adds the state of the chain to `states`, if it is one of those that count.
  void add(std::uint64_t sweep, const Chain& chain, density::Rows& states) const;
  /// From the states of each chain. False if it was stopped.
  bool estimate(const std::vector<density::Rows>& states, std::uint64_t seed, const Budget& budget,
                Posterior& posterior);

 private:
  void solve(const std::vector<density::Rows>& states, std::uint64_t seed, const Budget& budget,
             Posterior& posterior);

  density::ModelDensity density_;
  std::uint64_t spacing_;
};

}  // namespace hunch::inference::mcmc
