#include "runtime/inference/hamiltonian/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hunch::inference::hamiltonian {
namespace {

/// An error in the energy above this is a divergence.
constexpr double divergent_error = 1000;

}  // namespace

Dynamics::Dynamics(const density::Space& of, int most_depth)
    : space(of),
      metric(of.dimension()),
      position(of.dimension()),
      ends_{Phase(of.dimension()), Phase(of.dimension())},
      velocity_(position.point),
      whole_(of.dimension()),
      stretches_(static_cast<std::size_t>(most_depth) + 1, whole_),
      candidate_(position) {}

void Dynamics::begin(stdlib::Random& random, Phase& phase) {
  phase.position = position;
  random.normal(phase.momentum.data(), space.dimension());
  metric.shrink(position.gradient, phase.force);
  transition_ = {.energy = 0.5 * simd::dot(phase.momentum.data(), phase.momentum.data(), velocity_.size()) -
                           position.log_density};
}

double Dynamics::leapfrog(Phase& phase, double step) {
  const std::size_t n = space.dimension();
  Position& at = phase.position;
  for (std::size_t i = 0; i < n; ++i) phase.momentum[i] += 0.5 * step * phase.force[i];
  metric.stretch(phase.momentum, velocity_);
  for (std::size_t i = 0; i < n; ++i) at.point[i] += step * velocity_[i];
  at.log_density = space.log_density(at.point.data(), at.gradient.data());
  metric.shrink(at.gradient, phase.force);
  double squares = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double momentum = phase.momentum[i] += 0.5 * step * phase.force[i];
    squares += momentum * momentum;
  }
  ++transition_.steps;
  const double error = 0.5 * squares - at.log_density - transition_.energy;
  transition_.largest_error = std::max(transition_.largest_error, error);
  if (!(error < divergent_error && error > -infinity)) {
    if (std::isnan(at.log_density)) undefined_at = at.point;
    transition_.diverged = true;
    return 0;
  }
  if (learner != nullptr && error < 2) learner->add(at.point, at.gradient);
  const double weight = std::exp(std::min(-error, 600.0));
  transition_.acceptance += std::min(weight, 1.0);
  return weight;
}

bool Dynamics::join(Stretch& left, Stretch& right) const {
  std::array<double, 6> onward{};
  for (std::size_t i = 0, n = space.dimension(); i < n; ++i) {
    const double with_next = left.sum[i] + right.first[i];
    const double with_previous = left.last[i] + right.sum[i];
    const double all = left.sum[i] += right.sum[i];
    onward[0] += all * left.first[i];
    onward[1] += all * right.last[i];
    onward[2] += with_next * left.first[i];
    onward[3] += with_next * right.first[i];
    onward[4] += with_previous * left.last[i];
    onward[5] += with_previous * right.last[i];
  }
  left.last.swap(right.last);
  return std::ranges::min(onward) > 0;
}

bool Dynamics::extend(stdlib::Random& random, Phase& end, double step, int depth, Stretch& out) {
  if (depth > 0) {
    Stretch& second = stretches_[static_cast<std::size_t>(depth)];
    return extend(random, end, step, depth - 1, out) && extend(random, end, step, depth - 1, second) &&
           join(out, second);
  }
  const double weight = leapfrog(end, step);
  if (transition_.diverged) return false;
  new_weight_ += weight;
  if (random.uniform() * new_weight_ < weight) candidate_ = end.position;
  for (std::size_t i = 0, n = space.dimension(); i < n; ++i)
    out.first[i] = out.last[i] = out.sum[i] = end.momentum[i];
  return true;
}

Transition Dynamics::no_u_turn(stdlib::Random& random, int most_depth) {
  begin(random, ends_[0]);
  ends_[1] = ends_[0];
  whole_.first = whole_.last = whole_.sum = ends_[0].momentum;
  double weight = 1;
  bool forwards = true;
  for (int depth = 0; depth < most_depth; ++depth) {
    if (random.uniform() < 0.5) {
      forwards = !forwards;
      whole_.first.swap(whole_.last);
    }
    new_weight_ = 0;
    if (!extend(random, ends_[forwards ? 1 : 0], forwards ? step_size : -step_size, depth, stretches_[0]))
      return transition_;
    if (random.uniform() * weight < new_weight_) std::swap(position, candidate_);
    weight += new_weight_;
    if (!join(whole_, stretches_[0])) return transition_;
  }
  transition_.cut_short = true;
  return transition_;
}

Transition Dynamics::fixed_length(stdlib::Random& random, std::size_t steps) {
  begin(random, ends_[0]);
  const double step =
      step_size * (0.8 + 0.4 * random.uniform());  // so that no period of the posterior is hit each time
  double weight = 0;
  while (transition_.steps < steps && !transition_.diverged) weight = leapfrog(ends_[0], step);
  if (random.uniform() < weight) std::swap(position, ends_[0].position);
  return transition_;
}

void Dynamics::find_step_size(stdlib::Random& random) {
  MetricFit* const resting = std::exchange(learner, nullptr);
  const auto is_taken = [&] {
    begin(random, ends_[0]);
    return leapfrog(ends_[0], step_size) > 0.5;
  };
  const bool grows = is_taken();
  for (int round = 0; round < (grows ? 20 : 200); ++round) {
    step_size *= grows ? 2 : 0.5;
    if (is_taken() != grows) break;
  }
  if (grows) step_size /= 2;
  learner = resting;
}

}  // namespace hunch::inference::hamiltonian
