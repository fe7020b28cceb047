// The figures that tune Metropolis–Hastings. None changes the posterior that it draws from.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hunch::inference::metropolis {

struct WalkTuning {
  /// The best rate of acceptance in one dimension (Gelman, Roberts and Gilks, 1996).
  double acceptance = 0.44;
  /// An int with fewer values than this jumps to any of them, and needs no step size.
  double most_uniform = 32;
};

/// Of a walk in several reals at once.
struct BlockTuning {
  /// The best rate of acceptance in many dimensions, and the step that gives it, over √dimension (Roberts,
  /// Gelman and Gilks, 1997).
  double acceptance = 0.25;
  double step = 2.38;
  /// Its covariance needs more warm-up the larger it is.
  std::size_t largest = 50;
  /// Each later window is half as long again, so that the way from the start is forgotten.
  std::size_t first_window = 30;
  /// A window of n draws has few for each entry, so the variances grow by this times dimension / n².
  double shrinkage = 0.1;
};

/// Of reversible jumps.
struct JumpTuning {
  /// Each changes one draw and runs the whole model, so a sweep has one for each draw, but at most so many.
  double most_steps = 8;
  /// A uniform below the first figure walks, and one below the second draws afresh. The rest also draw all
  /// that follows, which is seldom accepted but can reach any run.
  double walks = 0.5;
  double walks_or_redraws = 0.85;
};

constexpr WalkTuning walk_tuning;
constexpr BlockTuning block_tuning;
constexpr JumpTuning jump_tuning;

}  // namespace hunch::inference::metropolis
