// The leapfrog integrator, and the trees of NUTS (Hoffman and Gelman, 2014).
#include "runtime/inference/hamiltonian/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/inference/hamiltonian/tuning.hpp"
#include "stdlib/base/constants.hpp"

namespace hunch::inference::hamiltonian {
namespace {

double energy_of(const Phase& phase) {
  return 0.5 * simd::dot(phase.momentum.data(), phase.momentum.data(), phase.momentum.size()) -
         phase.position.log_density;
}

}  // namespace

Dynamics::Dynamics(std::size_t dimension)
    : metric(dimension),
      position(dimension),
      dimension_(dimension),
      ends_{Phase(dimension), Phase(dimension)},
      velocity_(position.point),
      whole_(dimension),
      candidate_(position) {}

void Dynamics::begin(stdlib::Random& random, Phase& phase) {
  phase.position = position;
  random.normal(phase.momentum.data(), dimension_);
  metric.shrink(position.gradient, phase.force);
  transition_ = {.energy = energy_of(phase)};
}

double Dynamics::next_step(stdlib::Random& random) const {
  return divides_steps ? step_size * std::lerp(division_tuning.least_share, 1.0, random.uniform())
                       : step_size;
}

double Dynamics::move(LogDensity& density, Phase& phase, double step) {
  const std::size_t n = dimension_;
  Position& at = phase.position;
  for (std::size_t i = 0; i < n; ++i) phase.momentum[i] += 0.5 * step * phase.force[i];
  metric.stretch(phase.momentum, velocity_);
  for (std::size_t i = 0; i < n; ++i) at.point[i] += step * velocity_[i];
  at.log_density = density.log_density(at.point.data(), at.gradient.data());
  metric.shrink(at.gradient, phase.force);
  double squares = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double momentum = phase.momentum[i] += 0.5 * step * phase.force[i];
    squares += momentum * momentum;
  }
  ++transition_.steps;
  return 0.5 * squares - at.log_density;
}

int Dynamics::cross(LogDensity& density, const Phase& from, Phase& phase, double step, int limit) {
  const double first = energy_of(from);
  for (int halvings = 0; halvings < limit; ++halvings) {
    phase = from;
    // The range of the energy is the same on the way back.
    double lowest = first;
    double highest = first;
    bool holds = true;
    for (int part = 0; part < 1 << halvings && holds; ++part) {
      const double energy = move(density, phase, std::ldexp(step, -halvings));
      if (!std::isfinite(energy) && halvings >= division_tuning.halvings_at_wall) return -1;
      lowest = std::min(lowest, energy);
      highest = std::max(highest, energy);
      holds = std::isfinite(energy) && highest - lowest <= division_tuning.tolerance;
    }
    if (holds) return halvings;
  }
  return limit;
}

double Dynamics::move_in_parts(LogDensity& density, Phase& phase, double step) {
  spare_ = phase;
  const int halvings = cross(density, *spare_, phase, step, division_tuning.most_halvings + 1);
  if (halvings < 0 || halvings > division_tuning.most_halvings) return infinity;
  // The posterior is kept only if the way back would take the same parts.
  transition_.one_way = halvings > 0 && cross(density, phase, *spare_, -step, halvings) != halvings;
  return energy_of(phase);
}

double Dynamics::leapfrog(LogDensity& density, Phase& phase, double step) {
  const Position& at = phase.position;
  const double error =
      (divides_steps ? move_in_parts(density, phase, step) : move(density, phase, step)) - transition_.energy;
  if (transition_.one_way) return 0;
  transition_.largest_error = std::max(transition_.largest_error, error);
  if (!(error < trajectory_tuning.divergent_error && error > -infinity)) {
    if (std::isnan(at.log_density)) undefined_at = at.point;
    transition_.diverged = true;
    return 0;
  }
  if (learner != nullptr && error < trajectory_tuning.sound_error) learner->add(at.point, at.gradient);
  const double weight = std::exp(std::min(-error, 600.0));
  transition_.acceptance += std::min(weight, 1.0);
  return weight;
}

bool Dynamics::join(Stretch& left, Stretch& right) const {
  std::array<double, 6> onward{};
  for (std::size_t i = 0, n = dimension_; i < n; ++i) {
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

bool Dynamics::extend(LogDensity& density, stdlib::Random& random, Phase& end, double step, int depth,
                      Stretch& out) {
  if (depth > 0) {
    Stretch& second = stretches_[static_cast<std::size_t>(depth)];
    return extend(density, random, end, step, depth - 1, out) &&
           extend(density, random, end, step, depth - 1, second) && (join(out, second) || must_go_on(depth));
  }
  const double weight = leapfrog(density, end, step);
  if (transition_.broke_off()) return false;
  new_weight_ += weight;
  if (random.uniform() * new_weight_ < weight) candidate_ = end.position;
  for (std::size_t i = 0, n = dimension_; i < n; ++i)
    out.first[i] = out.last[i] = out.sum[i] = end.momentum[i];
  return true;
}

Transition Dynamics::no_u_turn(LogDensity& density, stdlib::Random& random, int most_depth) {
  begin(random, ends_[0]);
  const double step = next_step(random);
  ends_[1] = ends_[0];
  whole_.first = whole_.last = whole_.sum = ends_[0].momentum;
  double weight = 1;
  bool forwards = true;
  for (int depth = 0; depth < most_depth; ++depth) {
    if (std::ssize(stretches_) <= depth) stretches_.push_back(whole_);
    if (random.uniform() < 0.5) {
      forwards = !forwards;
      whole_.first.swap(whole_.last);
    }
    new_weight_ = 0;
    if (!extend(density, random, ends_[forwards ? 1 : 0], forwards ? step : -step, depth, stretches_[0]))
      return transition_;
    if (random.uniform() * weight < new_weight_) std::swap(position, candidate_);
    weight += new_weight_;
    if (!join(whole_, stretches_[0]) && !must_go_on(depth + 1)) return transition_;
  }
  transition_.cut_short = true;
  return transition_;
}

Transition Dynamics::fixed_length(LogDensity& density, stdlib::Random& random, std::size_t steps) {
  begin(random, ends_[0]);
  const double step = next_step(random) *
                      (trajectory_tuning.least_jitter + trajectory_tuning.jitter_range * random.uniform());
  double weight = 0;
  for (std::size_t k = 0; k < steps && !transition_.broke_off(); ++k)
    weight = leapfrog(density, ends_[0], step);
  if (random.uniform() < weight) std::swap(position, ends_[0].position);
  return transition_;
}

void Dynamics::find_step_size(LogDensity& density, stdlib::Random& random) {
  MetricFit* const resting = std::exchange(learner, nullptr);
  const auto is_taken = [&] {
    begin(random, ends_[0]);
    return leapfrog(density, ends_[0], step_size) > 0.5;
  };
  const bool grows = is_taken();
  for (int round = 0; round < (grows ? trajectory_tuning.most_doublings : trajectory_tuning.most_halvings);
       ++round) {
    step_size *= grows ? 2 : 0.5;
    if (is_taken() != grows) break;
  }
  if (grows) step_size /= 2;
  learner = resting;
}

}  // namespace hunch::inference::hamiltonian
