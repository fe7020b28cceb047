// The particle filter (Gordon, Salmond and Smith, 1993).
#pragma once

#include "runtime/inference/particles/islands.hpp"

namespace hunch::inference::particles {

/// The particle filter: runs a plan with the particles as lanes, and resamples before a draw if evidence has
/// made the weights uneven. It never changes.
class Filtering {
 public:
  /// The plan is interleaved. It resamples where the effective size is below `threshold` of the particles.
  Filtering(plan::Plan plan, double threshold);

  const plan::Plan& plan() const { return code_.plan(); }
  /// The inputs of the plan, if it has any, are the last outputs that the island holds.
  void run(Island& island, std::span<const double> evidence, const Budget& budget) const;

 private:
  class Run;
  struct Step {
    bool draws;
    bool weighs;
  };

  engine::Code code_;
  double threshold_;
  std::vector<Step> steps_;
  /// For each register, one past the last instruction that reads it.
  std::vector<std::size_t> ends_;
};

/// Whether the draws of an interleaved plan hand a state on from one observation to the next.
bool has_moving_state(const plan::Plan& plan);

}  // namespace hunch::inference::particles
