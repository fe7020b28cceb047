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
  /// If the best of them loses more log likelihood than this on each term, small values are tried too: within
  /// 1 of the origin, and so many narrower spreads down to the least. That suits predictors as large as Unix
  /// times.
  double hopeless_misfit = 50;
  int spreads = 12;
  double least_spread = 1e-12;
};

struct RepairTuning {
  /// It gives up after so many scalar operations without progress: enough for rare evidence in a small model,
  /// in about the same time for all but the largest, which get so many runs.
  std::size_t least_work = 20'000'000;
  std::size_t fewest_scans = 200;
  /// What counts for one element that is run alone, and for a fault.
  std::size_t work_of_element = 2;
  std::size_t work_of_fault = 200;
  /// The rounds before the first fresh start.
  std::size_t first_epoch = 16;
  /// The pushes of a round take at most about as long as so many runs of the model.
  std::size_t pushes_per_scan = 300;
  /// For one obstacle, the variables to try, the pushes of one that close in on a narrow window, and how
  /// often a step may be doubled or halved.
  std::size_t most_levers = 4;
  int most_pushes = 24;
  int most_doublings = 40;
};

struct ModeTuning {
  /// The search takes so many gradients for each sweep of the chains, which take about seven; within bounds.
  double gradients_per_sweep = 0.4;
  std::size_t fewest_gradients = 200;
  std::size_t most_gradients = 10'000;
  /// Chains without gradients have cheaper sweeps, and short runs would not repay compiling a density.
  double gradients_per_plain_sweep = 0.08;
  /// What it counts for a draw from the prior.
  std::size_t gradients_per_draw = 1;
  /// These find a basin with a twentieth of the prior in all but one run in several hundred.
  std::size_t most_starts = 128;
  /// Where there are two peaks that count, or so many of any weight, there may be more. Both limits then grow
  /// by this factor.
  std::size_t rugged_peaks = 6;
  std::size_t effort_for_several = 10;
  std::size_t most_peaks = 256;
  /// A peak whose log mass is lower by this has no part in the results, even if its normal fits badly.
  double negligible = 10;
  /// Chains must weigh those with this share of the heaviest one's mass.
  double notable_share = 0.01;
  /// Two peaks are one if the log density between them falls by less, and their log volumes differ by less.
  double valley = 1;
  double alike_volumes = 2;
  /// The precision of a height.
  double same_height = 0.05;
  /// A chain looks where it is in every nth sweep.
  std::uint64_t sweeps_per_look = 4;
};

struct ComparisonTuning {
  /// The chains compare the masses of their modes after the first 1/n of warm-up: late enough to have found
  /// one, and early enough to look for another. A shorter warm-up has fitted no metric by then.
  std::uint64_t early_part = 4;
  std::uint64_t least_warmup = 100;
  /// A chain that holds no mass then tries so many starts of its own, before it takes another chain's state.
  int own_starts = 2;
  /// They compare again at the end. So often, those that are behind may go through all of warm-up once more.
  int most_rounds = 2;
  /// A chain lags if its log density is off by so many of its deviations, on top of a negligible mass.
  double lag = 4;
};

struct SteeringTuning {
  /// Chains with gradients are looked at after each of so many parts of their samples, so that a remedy
  /// wastes few.
  std::uint64_t stages = 5;
  /// Before the last, fewer divergences say too little of their rate.
  std::uint64_t telling_divergences = 5;
  /// At the end, this share of them is enough, if the effective size is less than this share of the draws.
  double suspect_share = 2e-4;
  double slow_share = 0.2;
  /// Divided steps are given up if they leave more than this share of the divergences.
  double futile_share = 0.5;
  /// Once trajectories have taken so many operations, about a second, a run may stop short. It
  /// must then have no warning and this effective size, at which a mean is good to 4% of a deviation.
  double costly_work = 5e9;
  double ample_ess = 800;
  /// The first stage is short for the diagnostics, so it takes so many times that work to stop there.
  double first_stage_costs = 6;
  /// Any run goes on until this effective size. That which warns is too near, since the estimate is noisy.
  double enough_ess = 600;
  /// A run takes at most so many times its usual samples.
  std::uint64_t longest = 8;
  /// It aims so far above that size, and grows by at least this factor: each look is
  /// another chance to pass by luck.
  double headroom = 1.25;
  double least_growth = 1.5;
  /// It does not go on if the longest run would fall short by this factor, as chains in separate modes do.
  double hopeless = 4;
};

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

struct ExchangeTuning {
  /// The basis takes the square of the sites.
  std::size_t most_sites = 2000;
  /// A sweep has a proposal for each vector of the basis, within bounds.
  std::size_t fewest_moves = 4;
  std::size_t most_moves = 64;
  /// The chance that a proposal takes one more vector. Tables need sums of up to four.
  double further_term = 0.6;
  double acceptance = 0.25;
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
  /// A fault matters if the log density falls by less than this on the way there, which is within about four
  /// deviations. A chain follows so many of them.
  double fall_before_fault = 4;
  int most_faults = 100;
};

constexpr CandidateTuning candidate_tuning;
constexpr RepairTuning repair_tuning;
constexpr ModeTuning mode_tuning;
constexpr ComparisonTuning comparison_tuning;
constexpr SteeringTuning steering_tuning;
constexpr SliceTuning slice_tuning;
constexpr ExchangeTuning exchange_tuning;
constexpr StepTuning step_tuning;
constexpr MetricTuning metric_tuning;
constexpr WarningTuning warning_tuning;

}  // namespace hunch::inference::mcmc
