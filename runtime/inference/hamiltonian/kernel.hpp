// A chain of NUTS or HMC on any LogDensity, with its warm-up. It knows no plan.
#pragma once

#include "runtime/inference/hamiltonian/adaptation.hpp"
#include "runtime/inference/mcmc/statistics.hpp"

namespace hunch::inference::hamiltonian {

enum class Trajectory { no_u_turn, fixed_length };

struct Settings {
  Trajectory trajectory = Trajectory::no_u_turn;
  /// A trajectory has at most 2^depth steps.
  int depth = 10;
  /// Of a fixed length; 0 for as many as a normal posterior needs.
  std::size_t steps = 0;
  std::uint64_t warmup = 0;
  std::optional<double> acceptance = std::nullopt;
};

/// Call `start`, and then `transition` and `learn` for each sweep. The sweeps of warm-up count from 1, and
/// all later ones are 0. A copy is a chain of its own.
class Kernel {
 public:
  Kernel(std::size_t dimension, const Settings& settings);

  /// After a change to it, or to the density, `weigh` or `start` must follow.
  double* point() { return dynamics_.position.point.data(); }
  double log_density() const { return dynamics_.position.log_density; }
  mcmc::Standing standing() const { return adaptation_.standing(dynamics_); }
  /// False if the density or its gradient is not finite there.
  bool weigh(LogDensity& density);
  /// From its point, if that is `chosen`; or else from the best of that and a few near the origin, which a
  /// vague prior is far from. False if none has a finite gradient.
  bool start(LogDensity& density, stdlib::Random& random, bool chosen = false);
  void restart_warmup() { adaptation_.restart(); }
  /// About the scalar operations of a gradient, if they are known.
  void expect_work(double work) {
    adaptation_.expect_work(work / static_cast<double>(dynamics_.dimension()));
  }
  /// After warm-up: whether to halve steps that have a large error. Its statistics begin again with that.
  void divide_steps(bool on);

  Transition transition(LogDensity& density, stdlib::Random& random, std::uint64_t sweep);
  /// In warm-up it tunes, and afterwards it counts.
  void learn(LogDensity& density, stdlib::Random& random, const Transition& transition, std::uint64_t sweep,
             Reparameterisation* coordinates = nullptr);
  bool struggles(std::uint64_t sweep) const { return adaptation_.struggles(dynamics_, sweep); }

  /// A point of the last transition at which the log density was NaN; empty if there was none.
  const Vector& undefined_at() const { return dynamics_.undefined_at; }
  /// Since warm-up ended.
  std::optional<mcmc::NutsStatistics> statistics() const;

 private:
  Settings settings_;
  Dynamics dynamics_;
  Adaptation adaptation_;
  mcmc::NutsStatistics seen_;
  mcmc::VonNeumannRatio energy_;
};

}  // namespace hunch::inference::hamiltonian
