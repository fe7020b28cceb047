// The figures that tune sequential Monte Carlo.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hunch::inference::particles {

struct IslandTuning {
  /// The spread of the islands gives the errors, so there must be several; but each must be large enough to
  /// filter well alone.
  std::uint64_t particles = 512;
  std::uint64_t fewest = 8;
  std::uint64_t most = 32;
  /// Their shares are evened out until one in so many counts.
  double evened_part = 3;
};

struct TemperingTuning {
  /// The share of the particles that a stage keeps in effect is at most this, or the power would hardly rise.
  double highest_threshold = 0.95;
  /// In each stage, sweeps over the outcomes that can only be drawn afresh.
  int redraw_sweeps = 2;
  /// With more of those outcomes the particles are filtered, since each costs two runs of the model.
  std::size_t most_redrawn = 64;
  /// The walks of a stage end once their mean squared distance, in deviations, is twice that of two
  /// independent draws.
  double wanted_distance = 4;
  /// The limit on those steps.
  std::size_t most_steps = 100;
  /// After each step, the log of its size moves by gain times the excess over this rate of acceptance, which
  /// lies between the best for one dimension and for many.
  double acceptance = 0.3;
  double gain = 2;
  /// In deviations of the particles.
  double largest_step = 3;
  /// The scouts that fit the moves are so many for each real, but from one to so many islands' worth.
  std::size_t scouts_per_dimension = 100;
  std::size_t most_scout_islands = 4;
  /// Beyond this, the fit of each stage is a diagonal.
  std::size_t largest_dense = 256;
};

constexpr IslandTuning island_tuning;
constexpr TemperingTuning tempering_tuning;

}  // namespace hunch::inference::particles
