// The Metropolis test, and the tuning of a step by its outcome.
#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/inference/mcmc/chain.hpp"
#include "runtime/inference/mcmc/tuning.hpp"

namespace hunch::inference::mcmc {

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
  const double gain = step_tuning.gain * std::pow(static_cast<double>(chain.adaptation), -step_tuning.decay);
  scale = std::clamp(scale * std::exp(gain * (std::exp(std::min(log_ratio, 0.0)) - wanted)), 1e-200, 1e100);
}

}  // namespace hunch::inference::mcmc
