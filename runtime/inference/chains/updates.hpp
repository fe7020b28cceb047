#pragma once

#include <algorithm>
#include <cmath>
#include "runtime/inference/chains/schedule.hpp"

namespace hunch::inference::chains {

// The updates that methods are made of. One that does not suit its sites is null.

/// An int with at most this many values is enumerated.
constexpr double most_enumerated = 128;

// For all sites of one Draw, traced together.
/// Of sites that nothing depends on.
UpdatePtr prior_draw(Dependence& traced);
/// Of beta or Dirichlet probabilities of counts.
UpdatePtr counts_draw(Dependence& traced);
/// Of rates and scales: from a gamma or an inverse gamma if `conjugate`, and else by slice sampling on two
/// sums.
UpdatePtr scale_draw(Dependence& traced, bool conjugate);
/// Of the precision or the covariance of normal vectors.
UpdatePtr wishart_draw(Dependence& traced);

/// Those sites of one Draw that have a Gaussian full conditional, but for conditions.
std::vector<Site> gaussian_sites(Schedule& schedule, std::vector<Site> sites);
UpdatePtr gaussian_draw(Schedule& schedule, std::span<const Site> sites);

/// The values of a site, if they are few and the same in every state.
std::optional<Interval> finite_range(const Graph& graph, Site site);
/// Draws such sites together, by variable elimination.
UpdatePtr finite_draw(Dependence& traced, bool only_reals_outside);
/// The same for a core that is all finite, whose sums are made once and may be large.
UpdatePtr joint_draw(const Graph& graph, const Budget& budget);
/// Of an int whose values depend on its parents: by enumeration while they are few, and else by slice
/// sampling.
UpdatePtr enumeration(Schedule& schedule, Site site);

// For sites of one instruction that are independent of each other.
UpdatePtr slice_draw(Schedule& schedule, std::span<const Site> sites);
/// Of reals whose full conditional is log-concave.
UpdatePtr adaptive_rejection(Schedule& schedule, std::span<const Site> sites);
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
UpdatePtr trace_move(const Graph& graph, std::vector<Move> moves);

/// Whether a proposal with this log acceptance ratio is taken. Counts it in `update`.
inline bool accepts(Update& update, Chain& chain, double log_ratio) {
  const bool taken = log_ratio >= 0 || chain.random.uniform() < std::exp(log_ratio);
  if (chain.adaptation == 0) {
    ++update.proposed;
    update.accepted += taken ? 1 : 0;
  }
  return taken;
}

/// During warm-up, moves the size of a step towards that at which the `wanted` share is taken.
inline void adapt_scale(double& scale, double log_ratio, double wanted, const Chain& chain) {
  if (chain.adaptation == 0) return;
  const double gain = 2 * std::pow(static_cast<double>(chain.adaptation), -0.6);
  scale = std::clamp(scale * std::exp(gain * (std::exp(std::min(log_ratio, 0.0)) - wanted)), 1e-200, 1e100);
}

}  // namespace hunch::inference::chains
