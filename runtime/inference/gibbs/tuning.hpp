// The figures that tune the updates of Gibbs sampling. None changes the posterior that they draw from.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hunch::inference::gibbs {

struct GaussianTuning {
  /// Draws to try against the conditions. Each costs a solve; after so many, slice sampling is the cheaper
  /// way.
  int most_attempts = 8;
  /// So many coefficients may have a prior that is not normal. The draw is then a proposal, whose acceptance
  /// falls with their number.
  std::uint32_t most_odd_priors = 4;
  /// Slice sampling joins in where warm-up takes no more than this share of the draws.
  double least_taken = 0.5;
  /// That share is a moving average over about so many sweeps.
  std::uint64_t memory = 50;
  /// Merging blocks pair by pair is quadratic in their number.
  std::size_t most_merged = 32;
};

/// Of slice sampling along joint axes.
struct AxisTuning {
  /// Beyond so many sites, or scalar operations, building the density and one evaluation for each axis cost
  /// too much.
  std::size_t most_sites = 2000;
  std::size_t most_work = 1'000'000;
  /// A shorter warm-up can neither judge the other updates nor fit the axes.
  std::uint64_t least_warmup = 40;
  /// It watches the other updates from 1/20 of warm-up, when they have left their start, to 1/5.
  std::uint64_t unwatched_part = 20;
  std::uint64_t watched_part = 5;
  /// They mix slowly if some von Neumann ratio is at most this: an autocorrelation of 0.6 or more.
  double slow_ratio = 0.8;
  /// From 1/3 of warm-up its axes fit. The other updates then add little, and take rests.
  std::uint64_t fitted_part = 3;
  /// The sweeps of such a rest.
  std::uint32_t lone_sweeps = 9;
  /// An axis has a deviation of about 1, so an interval of this width holds most slices, and needs no
  /// stepping out.
  double width = 8;
  /// So many shrinks bring it down to rounding.
  int most_shrinks = 60;
  /// Points that differ on one axis teach the fit little, so it takes one for so many axes.
  std::size_t learning_stride = 4;
  /// Each later window is half as long again.
  std::uint64_t first_window = 8;
};

constexpr GaussianTuning gaussian_tuning;
constexpr AxisTuning axis_tuning;

}  // namespace hunch::inference::gibbs
