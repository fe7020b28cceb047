// The figures that tune Hamiltonian chains. None changes the posterior that they draw from.
#pragma once

#include <cstdint>

namespace hunch::inference::hamiltonian {

struct TrajectoryTuning {
  /// An error in the energy above this is a divergence, as in Stan.
  double divergent_error = 1000;
  /// The metric learns from points with a smaller error; one with more is far from the typical set.
  double sound_error = 2;
  /// A trajectory of fixed length scales its step by a uniform factor in this range, so that it hits no
  /// period of the posterior each time.
  double least_jitter = 0.8;
  double jitter_range = 0.4;
  /// The search for a step size ends after so many rounds. A flat density would let it double for ever; a
  /// narrow one may need many halvings.
  int most_doublings = 20;
  int most_halvings = 200;
};

struct DivisionTuning {
  /// A step is halved while the energy ranges over more than this.
  double tolerance = 1;
  /// Each trajectory takes a uniform share of the tuned step, from this up. At one size, a chain would seldom
  /// get past the places where the halvings change, and would miss the tail beyond with no divergence.
  double least_share = 0.2;
  /// A step that needs more diverges.
  int most_halvings = 8;
  /// A density that is not finite after so many is a wall, which no further halving gets past.
  int halvings_at_wall = 4;
};

struct AdaptationTuning {
  /// The mean acceptance to aim at. Above the optimum for a normal, since real posteriors vary in curvature.
  double acceptance = 0.8;
  /// In the second half of warm-up, each error above `large_error` raises that aim, up to a limit at which
  /// steps are still of use. The first transitions of a window do not count: their step size is a guess.
  double large_error = 20;
  double acceptance_raise = 0.04;
  double highest_acceptance = 0.92;
  double unsettled_transitions = 10;
  /// The log step size moves by this, over √n, times the excess of the acceptance.
  double gain = 1.5;
  /// Each window is half as long again. The first is short, since a fit to gradients needs few points.
  std::uint64_t first_window = 6;
  /// The first 1/n of warm-up is early. Long trajectories are of little use there, so it caps their depth.
  std::uint64_t early_part = 4;
  int early_depth = 6;
  /// The last 1/n tunes the step size alone, for the final metric.
  std::uint64_t final_part = 5;
  /// Coordinates are fitted anew in windows that end within so many fifths, which leaves the metric time.
  std::uint64_t reparameterising_fifths = 2;
  /// A correction of low rank costs time in each step. It starts once a window averages more steps than this.
  double long_trajectory = 40;
  /// Beside a gradient of so many operations for each dimension it is cheap, and starts sooner.
  double costly_gradient = 1000;
  double long_if_costly = 10;
  /// A chain struggles if the early part ends with more steps, or shorter ones: a fitted metric needs few
  /// steps of about 1. The count of steps is a moving average, with this weight on the latest.
  double struggling_steps = 12;
  double struggling_step_size = 0.1;
  double latest_weight = 0.1;
  /// Even a standard normal takes about 2 ⁴√dimension steps, and a tree rounds that up.
  double steps_by_dimension = 4;
  /// A chain with a smaller step than this has no way out of where it is.
  double stuck_step_size = 1e-8;
  /// The rise of the log density counts from so many fifths on, well after the coordinates last changed.
  std::uint64_t settled_fifths = 3;
};

struct StartTuning {
  /// Points near the origin to try: against a usable start, and in want of one.
  int rivals = 2;
  int most_attempts = 200;
  /// A second start wins if its log density is higher by margin + deviations · √dimension. Within one mode,
  /// the log density varies by about √(dimension / 2).
  double margin = 10;
  double deviations = 3;
};

constexpr TrajectoryTuning trajectory_tuning;
constexpr DivisionTuning division_tuning;
constexpr AdaptationTuning adaptation_tuning;
constexpr StartTuning start_tuning;

}  // namespace hunch::inference::hamiltonian
