// The figures that tune fitted proposals. The weights correct for any proposal, so they bear on the errors
// alone.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hunch::inference::learning {

struct MixtureTuning {
  /// The fit takes a covariance, so it is not tried for more scalars.
  std::size_t most_cells = 5000;
  /// Several short chains, which may find several modes. Their trajectories are short too: the fit need not
  /// be exact.
  std::size_t chains = 6;
  /// The gradients that the search for modes may take. Each of the heaviest modes gets a chain, and a
  /// component from its curvature, whose mass is found from so many draws.
  std::size_t search_gradients = 5000;
  std::size_t most_modes = 64;
  std::size_t weighing_draws = 100;
  /// The warm-up of each chain, and the depth of its trajectories.
  double warmup = 200;
  double depth = 7;
  /// Each draws so many points for each dimension, within bounds.
  std::size_t draws_per_dimension = 20;
  std::size_t fewest_draws = 300;
  std::size_t most_draws = 2000;
  /// The wide component covers so many runs of the prior, if enough of them are possible.
  std::size_t prior_runs = 400;
  std::size_t fewest_prior_draws = 20;
  /// Its share of the draws, which bounds the weights where the fit has missed something.
  double defensive_share = 0.15;
};

struct CrossEntropyTuning {
  /// It ends after so many rounds on the true target, or gives up after the most.
  int sound_rounds = 3;
  int most_rounds = 200;
  /// A rare event is approached through the one in so many runs that come closest.
  std::ptrdiff_t elite_part = 10;
  /// Uneven weights are flattened until so many draws count, or half of those with any weight.
  double effective_draws = 100;
};

struct TableTuning {
  /// Each round is a trial of all tables, so large networks keep their prior.
  std::size_t most_tables = 3000;
  /// It ends early once this share of the draws counts, since little is then left to gain.
  double sufficient_efficiency = 0.5;
  /// The rounds that it takes at most.
  int most_rounds = 4;
  /// A row keeps this share of its prior, which bounds the weights. The rest is what the trial shows.
  double prior_share = 0.1;
  /// The counts of a row start at so many draws from its prior, which steadies rows that are seldom reached.
  double prior_draws = 5;
  /// A table leans only if that gains so much log likelihood, and so much more for each effective draw: its
  /// weight takes time.
  double least_gain = 4;
  double least_gain_per_draw = 0.02;
};

constexpr MixtureTuning mixture_tuning;
constexpr CrossEntropyTuning cross_entropy_tuning;
constexpr TableTuning table_tuning;

}  // namespace hunch::inference::learning
