// The figures that tune what all Markov chains share. None changes the posterior that they draw from.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hunch::inference::mcmc {

struct CandidateTuning {
  /// The start is one of this many draws from the prior, picked by weight: enough to avoid a hopeless one,
  /// too few to hide a mode.
  std::size_t candidates = 16;
  /// Draws to make before the first is possible, after which a repair takes over; and then for each
  /// candidate.
  std::size_t first_attempts = 200;
  std::size_t attempts_each = 100;
};

/// The chains compare the masses of their modes after the first 1/n of warm-up: late enough to have found
/// one, and early enough to look for another.
constexpr std::uint64_t part_before_comparison = 4;

struct SliceTuning {
  /// The interval grows by at most so many widths, which bounds the cost where the width is far too small.
  int most_steps_out = 32;
  /// After so many shrinks it is as narrow as doubles allow, and the point stays.
  int most_shrinks = 200;
  /// Two points of a slice are on average a third of its length apart, so the width follows this multiple of
  /// each jump.
  double widths_per_jump = 3;
  /// An int needs room for its neighbours on both sides.
  double least_discrete_width = 3;
};

struct StepTuning {
  /// A width forgets at least this share in each sweep of warm-up, so that it can follow a chain that is
  /// still on its way.
  double least_width_rate = 0.02;
  /// The log of a step moves by gain · sweep^-decay times the excess of the acceptance. A decay between ½ and
  /// 1 lets it converge (Robbins and Monro, 1951).
  double gain = 2;
  double decay = 0.6;
};

struct MetricTuning {
  /// Up to this dimension the metric is dense; beyond it, its product would rival a gradient in cost.
  std::size_t largest_dense = 64;
  /// The draws from which a low rank is fitted. The fit costs their cube.
  std::size_t most_kept = 48;
  /// Added to both covariances, whose diagonals are about 1. A dense fit needs only keep them definite; the
  /// few draws of a low rank do not fill their span.
  double dense_ridge = 1e-7;
  double low_rank_ridge = 1;
  /// A low rank keeps the directions whose variance is off by more than this factor. Milder ones cost fewer
  /// steps than they would cost products.
  double notable_variance = 2;
};

struct WarningTuning {
  /// An update is stuck if it refuses all of so many proposals; one that can go anywhere has crossed the
  /// barriers if it accepts so many.
  std::uint64_t telling_moves = 100;
};

constexpr CandidateTuning candidate_tuning;
constexpr SliceTuning slice_tuning;
constexpr StepTuning step_tuning;
constexpr MetricTuning metric_tuning;
constexpr WarningTuning warning_tuning;

}  // namespace hunch::inference::mcmc
