// Warm-up of a Hamiltonian chain.
#pragma once

#include <optional>

#include "runtime/inference/hamiltonian/dynamics.hpp"
#include "runtime/inference/hamiltonian/tuning.hpp"
#include "runtime/inference/mcmc/statistics.hpp"
#include "runtime/inference/mcmc/window.hpp"

namespace hunch::inference::hamiltonian {

/// Coordinates of a density whose meaning warm-up may fit, so that they come closer to standard normals.
class Reparameterisation {
 public:
  virtual std::span<const std::uint32_t> coordinates() const = 0;
  virtual void observe(const double* point) = 0;
  /// Fits them to what it has observed, and gives the present state its new position. False if it has
  /// changed nothing.
  virtual bool refit(Position& position) = 0;

 protected:
  ~Reparameterisation() = default;
};

/// Tunes the step size all along; and the metric and the coordinates after each of some growing windows.
/// Sweeps count from 1.
class Adaptation {
 public:
  /// Without a wanted rate of acceptance it takes that of `AdaptationTuning`, and may raise it.
  Adaptation(std::size_t dimension, std::uint64_t sweeps, std::optional<double> wanted_acceptance);

  void start(Dynamics& dynamics, LogDensity& density, stdlib::Random& random);
  bool is_early(std::uint64_t sweep) const { return sweep <= sweeps_ / adaptation_tuning.early_part; }
  /// Whether the early part ends with this sweep, and trajectories are still long or steps short.
  bool struggles(const Dynamics& dynamics, std::uint64_t sweep) const;
  void restart();
  /// About the scalar operations of a gradient.
  void expect_work(double per_dimension);
  mcmc::Standing standing(const Dynamics& dynamics) const;

  void before(Dynamics& dynamics, std::uint64_t sweep) {
    dynamics.learner = sweep > 0 && sweep <= last_fit_ ? &fit_ : nullptr;
  }
  /// `coordinates` may be null.
  void after(Dynamics& dynamics, LogDensity& density, stdlib::Random& random, const Transition& transition,
             std::uint64_t sweep, Reparameterisation* coordinates);

 private:
  void tune_step_size(Dynamics& dynamics, const Transition& transition, std::uint64_t sweep);

  MetricFit fit_;
  std::uint64_t sweeps_;
  std::uint64_t last_fit_;
  double wanted_acceptance_;
  double highest_acceptance_;
  mcmc::Window window_{adaptation_tuning.first_window};
  // Since the window began.
  double transitions_ = 0;
  double steps_ = 0;
  double mean_log_step_ = 0;
  double recent_steps_ = 0;
  double long_trajectory_ = adaptation_tuning.long_trajectory;
  bool low_rank_ = false;
  /// A moving average of the log density, and what it was once the coordinates had settled.
  double level_ = not_a_number;
  double settled_level_ = not_a_number;
  /// Of the metric's volume.
  double doubt_ = 0;
};

}  // namespace hunch::inference::hamiltonian
