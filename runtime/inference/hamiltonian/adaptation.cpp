#include "runtime/inference/hamiltonian/adaptation.hpp"

#include <algorithm>
#include <cmath>

namespace hunch::inference::hamiltonian {

WarmUp::WarmUp(std::size_t dimension, std::uint64_t sweeps, std::optional<double> wanted_acceptance)
    : fit_(dimension),
      sweeps_(sweeps),
      last_fit_(sweeps - sweeps / 5),
      wanted_acceptance_(wanted_acceptance.value_or(0.8)),
      highest_acceptance_(wanted_acceptance.value_or(0.92)) {}

void WarmUp::restart() {
  fit_.clear();
  window_end_ = window_ = first_window;
  transitions_ = steps_ = 0;
}

void WarmUp::start(Dynamics& dynamics, stdlib::Random& random) {
  Vector scales = dynamics.position.gradient;
  for (double& scale : scales) scale = 1 / std::sqrt(std::clamp(std::abs(scale), 1.0, 1e100));
  dynamics.metric.set_diagonal(scales);
  dynamics.find_step_size(random);
}

void WarmUp::after(Dynamics& dynamics, const Transition& transition, mcmc::Chain& chain) {
  const std::uint64_t sweep = chain.adaptation;
  dynamics.learner = nullptr;
  ++transitions_;
  steps_ += static_cast<double>(transition.steps);
  recent_steps_ += 0.1 * (static_cast<double>(transition.steps) - recent_steps_);
  if (2 * sweep > sweeps_ && transitions_ > 10 && transition.largest_error > 20)
    wanted_acceptance_ = std::min(wanted_acceptance_ + 0.04, highest_acceptance_);
  // Robbins and Monro's steps, and at the end their average, weighted towards the later ones.
  const double excess = transition.acceptance / static_cast<double>(transition.steps) - wanted_acceptance_;
  dynamics.step_size =
      std::clamp(dynamics.step_size * std::exp(1.5 * excess / std::sqrt(transitions_ + 1)), 1e-100, 1e10);
  mean_log_step_ += 2 * (std::log(dynamics.step_size) - mean_log_step_) / (transitions_ + 1);
  if (sweep == sweeps_) dynamics.step_size = std::exp(mean_log_step_);
  if (sweep > last_fit_) return;
  fit_.keep(dynamics.position.point, dynamics.position.gradient);
  const bool tunes_pooling = !dynamics.space.pooled().empty() && window_end_ <= sweeps_ * 2 / 5;
  if (tunes_pooling && 2 * (window_end_ - sweep) <= window_)
    dynamics.space.observe(dynamics.position.point.data(), chain.random);
  if (sweep < window_end_) return;
  if (tunes_pooling) {
    Position& position = dynamics.position;
    dynamics.space.retune();
    dynamics.space.read(chain, position.point.data());
    position.log_density = dynamics.space.log_density(position.point.data(), position.gradient.data());
    fit_.forget(dynamics.space.pooled());
  }
  end_window(dynamics, chain);
}

void WarmUp::end_window(Dynamics& dynamics, mcmc::Chain& chain) {
  constexpr double long_trajectory = 40;
  low_rank_ = low_rank_ || (!is_early(chain.adaptation) && steps_ > long_trajectory * transitions_);
  fit_.finish(dynamics.metric, low_rank_);
  dynamics.find_step_size(chain.random);
  transitions_ = steps_ = 0;
  window_ += window_ / 2;
  window_end_ = window_end_ + 2 * window_ > last_fit_ ? last_fit_ : window_end_ + window_;
}

}  // namespace hunch::inference::hamiltonian
