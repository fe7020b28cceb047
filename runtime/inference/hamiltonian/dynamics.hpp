// One Hamiltonian transition, at a given step size and metric.
#pragma once

#include <optional>

#include "runtime/density/log_density.hpp"
#include "runtime/inference/hamiltonian/phase.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::inference::hamiltonian {

using density::LogDensity;

/// What one transition met.
struct Transition {
  std::size_t steps = 0;
  /// The sum over its points of min(1, e^-error).
  double acceptance = 0;
  /// Of the point at which it started, with its fresh momentum.
  double energy = 0;
  double largest_error = 0;
  bool diverged = false;
  /// It ended for its length, and not by turning back.
  bool cut_short = false;
  /// It ended at a divided step that the way back would not retrace.
  bool one_way = false;

  bool broke_off() const { return diverged || one_way; }
};

/// Hamiltonian transitions by the leapfrog integrator. None allocates, but for the first tree of each depth.
class Dynamics {
 public:
  explicit Dynamics(std::size_t dimension);

  std::size_t dimension() const { return dimension_; }
  /// The no-U-turn sampler, with multinomial choice and the checks across subtrees (Betancourt, 2017).
  Transition no_u_turn(LogDensity& density, stdlib::Random& random, int most_depth);
  Transition fixed_length(LogDensity& density, stdlib::Random& random, std::size_t steps);
  /// Doubles or halves the step until about half of single steps would be taken.
  void find_step_size(LogDensity& density, stdlib::Random& random);

  Metric metric;
  Position position;
  double step_size = 1;
  /// Whether steps are shorter, and one with a large error is halved until it has none: WALNUTS (Bou-Rabee,
  /// Carpenter, Kleppe and Liu, 2025).
  bool divides_steps = false;
  /// It is shown the sound points of each trajectory.
  MetricFit* learner = nullptr;
  /// The last point at which the log density was NaN; empty if there was none.
  Vector undefined_at;

 private:
  /// The momenta of a stretch of trajectory: the first, the last, and their sum.
  struct Stretch {
    explicit Stretch(std::size_t dimension) : first(zeros(dimension)), last(first), sum(first) {}
    Vector first, last, sum;
  };

  void begin(stdlib::Random& random, Phase& phase);
  double next_step(stdlib::Random& random) const;
  /// One step of the integrator. Returns the new energy.
  double move(LogDensity& density, Phase& phase, double step);
  /// Takes `phase` from `from` through the step, in the fewest of 1, 2, 4, … parts that keep the energy.
  /// Returns the halvings that took; `limit` if no fewer do; and -1 at a wall.
  int cross(LogDensity& density, const Phase& from, Phase& phase, double step, int limit);
  /// The same as `move`, but infinite if no division serves.
  double move_in_parts(LogDensity& density, Phase& phase, double step);
  /// Returns the weight of the new point, relative to the start; 0 if the trajectory ends there.
  double leapfrog(LogDensity& density, Phase& phase, double step);
  /// False if it diverged or turned back.
  bool extend(LogDensity& density, stdlib::Random& random, Phase& end, double step, int depth, Stretch& out);
  /// Appends `right`, which it may overwrite. False if the two turn back.
  bool join(Stretch& left, Stretch& right) const;
  /// On a line, the momentum turns within a step wherever it is small, so two points are no sign of a U-turn.
  bool must_go_on(int depth) const { return dimension_ == 1 && depth == 1; }

  std::size_t dimension_;
  Transition transition_;
  std::array<Phase, 2> ends_;
  Vector velocity_;
  /// Room for a divided step.
  std::optional<Phase> spare_;
  Stretch whole_;
  std::vector<Stretch> stretches_;
  /// The choice among the new half of the trajectory, and the weight of that half.
  Position candidate_;
  double new_weight_ = 0;
};

}  // namespace hunch::inference::hamiltonian
