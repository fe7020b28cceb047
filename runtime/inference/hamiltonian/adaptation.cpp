// Tunes the step size by Robbins and Monro's rule, and fits the metric window by window.
#include "runtime/inference/hamiltonian/adaptation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace hunch::inference::hamiltonian {

Adaptation::Adaptation(std::size_t dimension, std::uint64_t sweeps, std::optional<double> wanted_acceptance)
    : fit_(dimension),
      sweeps_(sweeps),
      last_fit_(sweeps - sweeps / adaptation_tuning.final_part),
      wanted_acceptance_(wanted_acceptance.value_or(adaptation_tuning.acceptance)),
      highest_acceptance_(wanted_acceptance.value_or(adaptation_tuning.highest_acceptance)) {}

void Adaptation::expect_work(double per_dimension) {
  if (per_dimension >= adaptation_tuning.costly_gradient) long_trajectory_ = adaptation_tuning.long_if_costly;
}

void Adaptation::restart() {
  fit_.clear();
  window_ = {adaptation_tuning.first_window};
  transitions_ = steps_ = 0;
  level_ = not_a_number;
}

/// As if its mode were the normal that the metric fits. A chain that climbs is above its average.
mcmc::Standing Adaptation::standing(const Dynamics& dynamics) const {
  const double now = dynamics.position.log_density;
  return {.log_mass = std::midpoint(level_, now) + dynamics.metric.log_volume(),
          .doubt = doubt_ + std::abs(now - level_) / 2,
          .spread = std::sqrt(static_cast<double>(dynamics.dimension()) / 2),
          .rise = level_ - settled_level_,
          .is_stuck = !std::isfinite(now) || dynamics.step_size < adaptation_tuning.stuck_step_size};
}

void Adaptation::start(Dynamics& dynamics, LogDensity& density, stdlib::Random& random) {
  Vector scales = dynamics.position.gradient;
  for (double& scale : scales) scale = 1 / std::sqrt(std::clamp(std::abs(scale), 1.0, 1e100));
  dynamics.metric.set_diagonal(scales);
  dynamics.find_step_size(density, random);
}

bool Adaptation::struggles(const Dynamics& dynamics, std::uint64_t sweep) const {
  const double many = std::max(
      adaptation_tuning.struggling_steps,
      adaptation_tuning.steps_by_dimension * std::pow(static_cast<double>(dynamics.dimension()), 0.25));
  return sweep == sweeps_ / adaptation_tuning.early_part && sweep > 0 &&
         (recent_steps_ > many || dynamics.step_size < adaptation_tuning.struggling_step_size);
}

void Adaptation::tune_step_size(Dynamics& dynamics, const Transition& transition, std::uint64_t sweep) {
  ++transitions_;
  steps_ += static_cast<double>(transition.steps);
  recent_steps_ += adaptation_tuning.latest_weight * (static_cast<double>(transition.steps) - recent_steps_);
  if (2 * sweep > sweeps_ && transitions_ > adaptation_tuning.unsettled_transitions &&
      transition.largest_error > adaptation_tuning.large_error)
    wanted_acceptance_ =
        std::min(wanted_acceptance_ + adaptation_tuning.acceptance_raise, highest_acceptance_);
  // Robbins and Monro's steps, and at the end their average, weighted towards the later ones.
  const double excess = transition.acceptance / static_cast<double>(transition.steps) - wanted_acceptance_;
  dynamics.step_size =
      std::clamp(dynamics.step_size * std::exp(adaptation_tuning.gain * excess / std::sqrt(transitions_ + 1)),
                 1e-100, 1e10);
  mean_log_step_ += 2 * (std::log(dynamics.step_size) - mean_log_step_) / (transitions_ + 1);
  if (sweep == sweeps_) dynamics.step_size = std::exp(mean_log_step_);
}

void Adaptation::after(Dynamics& dynamics, LogDensity& density, stdlib::Random& random,
                       const Transition& transition, std::uint64_t sweep, Reparameterisation* coordinates) {
  dynamics.learner = nullptr;
  tune_step_size(dynamics, transition, sweep);
  Position& position = dynamics.position;
  level_ = std::isfinite(level_) ? std::lerp(level_, position.log_density, adaptation_tuning.latest_weight)
                                 : position.log_density;
  if (sweep == sweeps_ * adaptation_tuning.settled_fifths / 5) settled_level_ = level_;
  if (sweep > last_fit_) return;
  fit_.keep(position.point, position.gradient);
  const bool refits =
      coordinates != nullptr && window_.end <= sweeps_ * adaptation_tuning.reparameterising_fifths / 5;
  if (refits && 2 * (window_.end - sweep) <= window_.length) coordinates->observe(position.point.data());
  if (sweep < window_.end) return;

  doubt_ = fit_.doubt();
  if (refits && coordinates->refit(position)) {
    level_ = position.log_density;
    fit_.forget(coordinates->coordinates());
  }
  low_rank_ = low_rank_ || (!is_early(sweep) && steps_ > long_trajectory_ * transitions_);
  fit_.finish(dynamics.metric, low_rank_);
  dynamics.find_step_size(density, random);
  transitions_ = steps_ = 0;
  window_.advance(last_fit_);
}

}  // namespace hunch::inference::hamiltonian
