// The SMC sampler for a static posterior (Del Moral, Doucet and Jasra, 2006).
#pragma once

#include "runtime/density/interval_transform.hpp"
#include "runtime/inference/particles/islands.hpp"

namespace hunch::inference::particles {

/// Takes particles from the prior to the posterior through powers of the likelihood, and moves them by
/// Metropolis–Hastings at each, all as lanes. It never changes.
class Tempered {
 public:
  /// One power, and how the particles move there.
  struct Stage {
    double step;
    /// The normal fit on the free scale: a Cholesky factor, or a diagonal.
    std::vector<double> centre = {};
    std::vector<double> root = {};
    /// Of each move.
    std::vector<double> sizes = {};
  };
  using Route = std::vector<Stage>;

  /// Why the particles of this plan cannot be moved.
  static std::optional<Fault> refusal(const plan::Plan& plan);

  /// Each step leaves `threshold` of the particles, in effect.
  Tempered(plan::Plan plan, double threshold);

  const plan::Plan& plan() const { return code_.plan(); }
  /// How many outcomes can only be drawn afresh, one at a time.
  std::size_t redrawn() const { return redrawn_.size(); }
  /// Finds the stages with particles of their own. Moves that are fitted to the particles that they move
  /// would leave those too near the fit, which biases the evidence. Empty if no particle is possible.
  Route scout(std::size_t island_size, std::uint64_t seed, std::span<const double> evidence,
              const Budget& budget) const;
  /// Without a route, it finds its own.
  void run(Island& island, const Route& route, std::span<const double> evidence, const Budget& budget) const;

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
