// The updates of Metropolis–Hastings. They weigh by the machine alone, so they follow its temperature.
#pragma once

#include "runtime/inference/mcmc/acceptance.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::metropolis {

using mcmc::Blanket;
using mcmc::Chain;
using mcmc::Copyable;
using mcmc::Extremes;
using mcmc::Graph;
using mcmc::Schedule;
using mcmc::Site;
using mcmc::Slice;
using mcmc::Update;
using mcmc::UpdatePtr;

/// Metropolis with a symmetric step, whose size adapts during warm-up.
UpdatePtr random_walk(Schedule& schedule, std::span<const Site> sites);

/// Metropolis with a normal step in all these reals at once, on their unconstrained scale.
UpdatePtr block_walk(Schedule& schedule, std::span<const Site> sites);

/// One element of a `move` statement.
struct Move {
  Site statement;
  std::vector<plan::Operand> targets;

  /// Draws values for the targets, and returns their log density.
  double propose(Chain& chain, std::vector<double>& values) const;
  /// Of proposing these from the present state.
  double log_density(Chain& chain, std::span<const double> values) const;
};

UpdatePtr user_move(Move move, std::shared_ptr<const Blanket> blanket);

/// Metropolis–Hastings that proposes the whole core afresh from its prior, which must be proper. It can reach
/// any state in one step. If warm-up never takes it, it is dropped.
UpdatePtr redraw();

/// Reversible jumps between runs of a core whose set of variables is random. It must be the only update.
UpdatePtr reversible_jump(const Graph& graph, std::vector<Move> moves);

}  // namespace hunch::inference::metropolis
