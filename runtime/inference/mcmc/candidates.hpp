// States to start from.
#pragma once

#include "runtime/inference/mcmc/chain.hpp"

namespace hunch::inference::mcmc {

/// Draws the sites of a chain's core, but for the values that its start gives. With a `spread`, the reals lie
/// within that much of 0 on their free scale; without, they come from about the prior.
class Candidates {
 public:
  using Spread = std::optional<double>;
  struct Weights {
    double joint = -infinity;
    double evidence = -infinity;
  };

  explicit Candidates(Chain& chain);

  /// One site, whose parents are current. It may throw their fault.
  void draw(Site site, Spread spread);
  /// The real sites and what they need, without a look at the evidence. False if they cannot be drawn.
  bool draw_reals(Spread spread);
  /// The whole core, and its log weights. A fault counts as impossible.
  Weights draw(Spread spread);

  /// The first that `draw` met.
  std::optional<Fault> fault;

 private:
  bool draw(std::span<const Slice> slices, Spread spread);
  void tame(Site site, Spread spread);

  Chain& chain_;
  /// What follows the last site is not run element by element, but as the arrays of the core.
  std::span<const Slice> leading_;
  std::vector<Slice> to_reals_;
  std::vector<Slice> priors_;
};

}  // namespace hunch::inference::mcmc
