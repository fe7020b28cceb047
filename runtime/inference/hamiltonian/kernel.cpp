// The start of a Hamiltonian chain, the length of its trajectories, and its statistics.
#include "runtime/inference/hamiltonian/kernel.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/inference/mcmc/start.hpp"
#include "stdlib/base/assertion.hpp"
#include "stdlib/base/constants.hpp"

namespace hunch::inference::hamiltonian {

Kernel::Kernel(std::size_t dimension, const Settings& settings)
    : settings_(settings),
      dynamics_(dimension),
      adaptation_(dimension, settings.warmup, settings.acceptance) {}

bool Kernel::weigh(LogDensity& density) { return dynamics_.position.weigh(density); }

bool Kernel::start(LogDensity& density, stdlib::Random& random, bool chosen) {
  HUNCH_ASSERT(zeros(density.dimension()).size() == dynamics_.position.point.size());
  bool found = weigh(density);
  Position other = dynamics_.position;
  const int rivals = chosen ? 0 : start_tuning.rivals;
  for (int attempt = 0; attempt < (found ? rivals : start_tuning.most_attempts); ++attempt) {
    for (std::size_t i = 0; i < density.dimension(); ++i) other.point[i] = mcmc::near_origin(random);
    if (!other.weigh(density) || (found && other.log_density < log_density())) continue;
    dynamics_.position = other;
    found = true;
  }
  if (found) adaptation_.start(dynamics_, density, random);
  return found;
}

Transition Kernel::transition(LogDensity& density, stdlib::Random& random, std::uint64_t sweep) {
  dynamics_.undefined_at.clear();
  adaptation_.before(dynamics_, sweep);
  const int depth = sweep > 0 && adaptation_.is_early(sweep)
                        ? std::min(settings_.depth, adaptation_tuning.early_depth)
                        : settings_.depth;
  if (settings_.trajectory == Trajectory::no_u_turn) return dynamics_.no_u_turn(density, random, depth);
  // A standard normal needs the time π / 2 to forget its start.
  const double wanted = std::ceil(pi * (0.25 + 0.5 * random.uniform()) / dynamics_.step_size);
  return dynamics_.fixed_length(density, random,
                                settings_.steps > 0
                                    ? settings_.steps
                                    : static_cast<std::size_t>(std::min(wanted, std::ldexp(1.0, depth))));
}

void Kernel::learn(LogDensity& density, stdlib::Random& random, const Transition& transition,
                   std::uint64_t sweep, Reparameterisation* coordinates) {
  if (sweep > 0) return adaptation_.after(dynamics_, density, random, transition, sweep, coordinates);
  seen_.divergences += transition.diverged ? 1 : 0;
  seen_.cut_short += transition.cut_short ? 1 : 0;
  seen_.gradients += transition.steps;
  energy_.add(transition.energy);
}

void Kernel::divide_steps(bool on) {
  if (on && !dynamics_.divides_steps) {
    seen_ = {};
    energy_ = {};
  }
  dynamics_.divides_steps = on;
}

std::optional<mcmc::NutsStatistics> Kernel::statistics() const {
  if (energy_.count() == 0) return std::nullopt;
  return mcmc::NutsStatistics{seen_.divergences, seen_.cut_short, seen_.gradients, dynamics_.step_size,
                              energy_.ratio()};
}

}  // namespace hunch::inference::hamiltonian
