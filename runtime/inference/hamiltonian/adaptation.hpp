#pragma once

#include <optional>
#include "runtime/inference/hamiltonian/dynamics.hpp"

namespace hunch::inference::hamiltonian {

/// Tunes the step size all along; and the metric and the form of pooled normals after each of some growing
/// windows.
class WarmUp {
 public:
  /// Without a wanted rate of acceptance it aims at 0.8, and higher if it meets large errors.
  WarmUp(std::size_t dimension, std::uint64_t sweeps, std::optional<double> wanted_acceptance);

  void start(Dynamics& dynamics, stdlib::Random& random);
  /// Long trajectories are of little use while the metric is poor.
  bool is_early(std::uint64_t sweep) const { return sweep <= sweeps_ / 4; }
  /// Whether the early part ends with this sweep, and trajectories are still long or steps short.
  bool struggles(const Dynamics& dynamics, std::uint64_t sweep) const {
    return sweep == sweeps_ / 4 && sweep > 0 && (recent_steps_ > 12 || dynamics.step_size < 0.1);
  }
  void restart();
  void before(Dynamics& dynamics, std::uint64_t sweep) {
    dynamics.learner = sweep > 0 && sweep <= last_fit_ ? &fit_ : nullptr;
  }
  /// The chain holds the state that the transition led to.
  void after(Dynamics& dynamics, const Transition& transition, mcmc::Chain& chain);

 private:
  void end_window(Dynamics& dynamics, mcmc::Chain& chain);

  MetricFit fit_;
  std::uint64_t sweeps_;
  std::uint64_t last_fit_;
  double wanted_acceptance_;
  double highest_acceptance_;
  static constexpr std::uint64_t first_window = 6;
  std::uint64_t window_ = first_window;
  std::uint64_t window_end_ = window_;
  // Since the window began.
  double transitions_ = 0;
  double steps_ = 0;
  double mean_log_step_ = 0;
  double recent_steps_ = 0;
  bool low_rank_ = false;
};

}  // namespace hunch::inference::hamiltonian
