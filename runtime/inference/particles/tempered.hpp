// The SMC sampler for a static posterior (Del Moral, Doucet and Jasra, 2006).
#pragma once

#include "runtime/density/interval_transform.hpp"
#include "runtime/inference/particles/islands.hpp"

namespace hunch::inference::particles {

/// Takes particles from the prior to the posterior through powers of the likelihood, and moves them by
/// Metropolis–Hastings at each, all as lanes. It never changes.
class Tempered {
 public:
  /// Why the particles of this plan cannot be moved.
  static std::optional<Fault> refusal(const plan::Plan& plan);

  /// Each step leaves `threshold` of the particles, in effect.
  Tempered(plan::Plan plan, double threshold);

  const plan::Plan& plan() const { return code_.plan(); }
  /// How many outcomes can only be drawn afresh, one at a time.
  std::size_t redrawn() const { return redrawn_.size(); }
  void run(Island& island, std::span<const double> evidence, const Budget& budget) const;

 private:
  class Run;

  engine::Code code_;
  double threshold_;
  /// What the evidence depends on, and the rest.
  std::vector<const plan::Instruction*> core_;
  std::vector<const plan::Instruction*> tail_;
  /// The scalars that are drawn in the core: first the reals that walk, each with its transform.
  std::vector<plan::Operand> state_;
  std::vector<density::IntervalTransform> transforms_;
  std::vector<std::pair<const plan::Instruction*, std::uint32_t>> redrawn_;
};

}  // namespace hunch::inference::particles
