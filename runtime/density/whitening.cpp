// Fits the normal terms that stand in for the likelihood of whitened variables.
#include <algorithm>
#include <cmath>

#include "runtime/density/model_density.hpp"

namespace hunch::density {
namespace {

struct WhiteningTuning {
  /// In deviations: small against any change of curvature, and large against rounding.
  double probe = 1e-4;
  int most_newton_steps = 30;
  int most_halvings = 40;
  /// Newton's method ends with a step of this squared length, in deviations.
  double settled = 1e-3;
};
constexpr WhiteningTuning whitening_tuning;

}  // namespace

void ModelDensity::set_tuning(std::span<const double> tuning) {
  std::ranges::copy(tuning, parts_.tuner.inputs());
  parts_.tuner.run();
  share(parts_.context.size(), {parts_.tuner.output(0), parts_.tuned});
}

/// One random step shows the curvature in all predictors at once. It is exact where each term has one, or
/// several that move together.
void ModelDensity::observe(const double* point, stdlib::Random& random) {
  Evaluator& likelihood = parts_.likelihood;
  std::vector<Sums> seen;
  const auto run = [&] {
    likelihood.run();
    std::copy_n(point, dimension(), likelihood.inputs());
  };
  std::copy_n(point, dimension(), likelihood.inputs());
  run();
  for (std::size_t f = 0; f < parts_.fields.size(); ++f) {
    for (std::size_t i = 0; i < parts_.fields[f].predictors; ++i)
      seen.push_back({likelihood.output(2 * f)[i], likelihood.output(2 * f + 1)[i]});
  }
  Sums* own = seen.data();
  for (std::size_t f = 0; f < parts_.fields.size(); ++f) {
    const Field& field = parts_.fields[f];
    for (std::size_t k = 0; k < field.size; ++k)
      likelihood.inputs()[field.first + k] += whitening_tuning.probe * random.normal();
    run();
    for (std::size_t i = 0; i < field.predictors; ++i, ++own) {
      const double change = likelihood.output(2 * f)[i] - own->value;
      own->squared_change = change * change;
      own->joint_change = change * (likelihood.output(2 * f + 1)[i] - own->slope);
      if (!std::isfinite(own->joint_change)) return;
    }
  }
  sums_.resize(seen.size());
  std::ranges::transform(sums_, seen, sums_.begin(), [](const Sums& a, const Sums& b) {
    return Sums{a.value + b.value, a.slope + b.slope, a.squared_change + b.squared_change,
                a.joint_change + b.joint_change};
  });
  ++observations_;
  last_observed_.assign(point, point + dimension());
}

/// The precision is the mean curvature, and the shift then gives the mean slope.
void ModelDensity::retune() {
  if (observations_ == 0) return;
  std::vector<double> tuning(2 * sums_.size());
  double* next = tuning.data();
  for (const Sums* own = sums_.data(); const Field& field : parts_.fields) {
    for (std::size_t i = 0; i < field.predictors; ++i, ++own) {
      next[i] = own->squared_change > 0 ? std::max(-own->joint_change / own->squared_change, 0.0) : 0;
      next[field.predictors + i] = (own->slope + next[i] * own->value) / observations_;
    }
    next += 2 * field.predictors;
  }
  sums_.clear();
  observations_ = 0;

  // With a flat prior, a precision of 0 can leave no normal at all.
  const std::vector<double> before(parts_.tuner.inputs(), parts_.tuner.inputs() + tuning.size());
  const std::vector<double> values = values_at(last_observed_.data());
  set_tuning(tuning);
  locate(values.data(), last_observed_.data());
  work_.resize(dimension());
  if (!std::isfinite(log_density(last_observed_.data(), work_.data()))) set_tuning(before);
}

void ModelDensity::settle(double* point) {
  stdlib::Random random(0, 0);
  std::vector<double> gradient(dimension());
  for (int step = 0; step < whitening_tuning.most_newton_steps; ++step) {
    const std::vector<double> values = values_at(point);
    observe(point, random);
    if (observations_ == 0) return;
    retune();
    locate(values.data(), point);
    const double here = log_density(point, gradient.data());
    std::vector<double> trial(point, point + dimension());
    double squared_length = 0;
    for (const std::uint32_t k : whitened_) squared_length += stdlib::square(std::exchange(trial[k], 0.0));
    for (int halvings = 0; !(log_density(trial.data(), gradient.data()) >= here); ++halvings) {
      if (halvings == whitening_tuning.most_halvings || squared_length < whitening_tuning.settled) return;
      for (const std::uint32_t k : whitened_) trial[k] = (trial[k] + point[k]) / 2;
    }
    std::ranges::copy(trial, point);
    if (squared_length < whitening_tuning.settled) return;
  }
}

void ModelDensity::settle_at_origin() {
  is_tuned_ = true;
  if (whitened_.empty()) return;
  std::vector<double> tuning;
  for (const Field& field : parts_.fields) {
    tuning.insert(tuning.end(), field.predictors, 1.0);
    tuning.insert(tuning.end(), field.predictors, 0.0);
  }
  set_tuning(tuning);
  std::fill_n(parts_.to_point.inputs(), parts_.free_reals, 0.0);
  parts_.to_point.run();
  std::vector<double> point(parts_.to_point.output(0), parts_.to_point.output(0) + dimension());
  settle(point.data());
}

}  // namespace hunch::density
