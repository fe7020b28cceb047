// BFGS (Nocedal and Wright, 2006, ch. 6), and a Hessian from differences of the gradient.
#include "runtime/density/laplace.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "stdlib/distributions/distribution.hpp"
#include "stdlib/math/linear.hpp"

namespace hunch::density {
namespace {

struct ClimbTuning {
  /// The ascent ends once a Newton step promises less than half of this rise.
  double flat = 1e-3;
  /// The same by the measured curvature confirms a peak. At a kink, where the ascent stalls, it stays larger.
  double confirmed = 0.05;
  double confirmed_at_kink = 1;
  /// The curvature is measured so often, each time after so many steps at most.
  int rounds = 4;
  std::size_t steps = 30;
  std::size_t steps_per_dimension = 4;
  /// Differences span this share of a deviation.
  double probe = 0.1;
};

constexpr ClimbTuning climb_tuning;

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void multiply(std::span<const double> matrix, std::span<const double> x, std::span<double> out) {
  for (std::size_t i = 0; i < x.size(); ++i) out[i] = dot(matrix.subspan(i * x.size(), x.size()), x);
}

stdlib::linear::View lower_of(const Laplace& peak) {
  return {const_cast<double*>(peak.root.data()), peak.centre.size(), peak.centre.size()};
}

}  // namespace

double Laplace::log_volume() const {
  double total = 0;
  for (std::size_t i = 0; i < centre.size(); ++i) total -= std::log(root[i * (centre.size() + 1)]);
  return total;
}

double Laplace::squared_distance(std::span<const double> point) const {
  const std::size_t n = centre.size();
  double total = 0;
  for (std::size_t j = 0; j < n; ++j) {
    double z = 0;
    for (std::size_t i = j; i < n; ++i) z += root[i * n + j] * (point[i] - centre[i]);
    total += z * z;
  }
  return total;
}

std::vector<double> Laplace::draw(stdlib::Random& random) const {
  std::vector<double> point(centre.size());
  random.normal(point.data(), point.size());
  stdlib::linear::solve_transposed(lower_of(*this), {point.data(), point.size(), 1});
  std::ranges::transform(point, centre, point.begin(), std::plus());
  return point;
}

std::vector<double> Laplace::covariance() const {
  const std::size_t n = centre.size();
  std::vector<double> matrix(n * n);
  for (std::size_t i = 0; i < n; ++i) matrix[i * (n + 1)] = 1;
  stdlib::linear::solve_lower(lower_of(*this), {matrix.data(), n, n});
  stdlib::linear::solve_transposed(lower_of(*this), {matrix.data(), n, n});
  return matrix;
}

void Climber::weigh(Position& at) {
  if (++evaluations % 8 == 0) budget_.poll();
  at.gradient.resize(at.point.size());
  try {
    at.height = density_.log_density(at.point.data(), at.gradient.data());
  } catch (const stdlib::Refusal&) {
    at.height = -infinity;
  }
  if (!std::isfinite(at.height) || !simd::all_within(at.gradient.data(), at.gradient.size(), -1e150, 1e150))
    at.height = -infinity;
}

double Climber::height_at(std::span<const double> point) {
  trial_.point.assign(point.begin(), point.end());
  weigh(trial_);
  return trial_.height;
}

bool Climber::search(std::span<const double> direction, double slope, Position& best) {
  best.height = here_.height;
  trial_.point.resize(direction.size());
  Interval bracket{0, infinity};
  double step = 1;
  for (int round = 0; round < 30 && bracket.lower < 0.9 * bracket.upper; ++round) {
    for (std::size_t i = 0; i < direction.size(); ++i) trial_.point[i] = here_.point[i] + step * direction[i];
    weigh(trial_);
    const double rise = trial_.height - here_.height;
    if (trial_.height > best.height) best = trial_;
    if (rise < 1e-4 * step * slope) {
      bracket.upper = step;
      // The top of the parabola through what is known, within bounds.
      step *= std::clamp(step * slope / (2 * (step * slope - rise)), 0.05, 0.5);
      if (bracket.lower > 0) step = std::sqrt(bracket.lower * bracket.upper);
    } else if (dot(trial_.gradient, direction) > 0.9 * slope) {
      bracket.lower = step;
      step = bracket.upper == infinity ? 6 * step : std::sqrt(bracket.lower * bracket.upper);
    } else {
      break;
    }
  }
  return best.height > here_.height;
}

Climber::End Climber::ascend(std::vector<double>& inverse, const Known& known, std::size_t last) {
  const std::size_t n = here_.point.size();
  std::vector<double> direction(n);
  std::vector<double> change(n);
  std::vector<double> pulled(n);
  Position next;
  for (std::size_t k = 0; k < climb_tuning.steps + climb_tuning.steps_per_dimension * n && evaluations < last;
       ++k) {
    if (known(here_.point, here_.height)) return End::known;
    multiply(inverse, here_.gradient, direction);
    const double slope = dot(direction, here_.gradient);
    // A guide may be far too narrow, so it takes a step to show that there is no more to gain.
    if (k > 0 && slope < climb_tuning.flat) return End::flat;
    if (!(slope > 0) || !search(direction, slope, next)) return End::stalled;
    for (std::size_t i = 0; i < n; ++i) {
      direction[i] = next.point[i] - here_.point[i];
      change[i] = here_.gradient[i] - next.gradient[i];
    }
    std::swap(here_, next);
    const double curvature = dot(direction, change);
    if (!(curvature > 0)) continue;
    multiply(inverse, change, pulled);
    const double gain = (1 + dot(change, pulled) / curvature) / curvature;
    for (std::size_t i = 0; i < n; ++i) {
      const double along = gain * direction[i] - pulled[i] / curvature;
      const double across = direction[i] / curvature;
      for (std::size_t j = 0; j < n; ++j) inverse[i * n + j] += along * direction[j] - across * pulled[j];
    }
  }
  return End::tired;
}

std::optional<Laplace> Climber::fit() {
  const std::size_t n = here_.point.size();
  Laplace peak{here_.point, std::vector<double>(n * n), here_.height};
  Position below{here_.point};
  trial_.point = here_.point;
  bool measured = true;
  for (std::size_t i = 0; i < n; ++i) {
    double excess = infinity;  // of the step, over the one that is wanted
    for (int round = 0; round < 16 && !(excess > 0.25 && excess < 4); ++round) {
      const double step = climb_tuning.probe * scales_[i];
      trial_.point[i] = here_.point[i] + step;
      below.point[i] = here_.point[i] - step;
      weigh(trial_);
      weigh(below);
      for (std::size_t j = 0; j < n; ++j)
        peak.root[i * n + j] = (below.gradient[j] - trial_.gradient[j]) / (2 * step);
      // The heights show a spike that both probes have left; far from a peak, they are mostly rounding.
      const double fall =
          std::abs(2 * here_.height - trial_.height - below.height) - 1e-14 * std::abs(here_.height);
      excess =
          std::sqrt(std::fmax(std::abs(peak.root[i * (n + 1)]) * step * step, fall)) / climb_tuning.probe;
      scales_[i] /= std::clamp(excess, 1 / 32.0, 32.0);
    }
    measured = measured && excess > 0.25 && excess < 4 && peak.root[i * (n + 1)] > 0;
    trial_.point[i] = below.point[i] = here_.point[i];
  }
  if (!measured) return std::nullopt;
  // It is factored with each coordinate on its own scale.
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      peak.root[i * n + j] = peak.root[j * n + i] =
          std::midpoint(peak.root[i * n + j], peak.root[j * n + i]) * scales_[i] * scales_[j];
  }
  if (stdlib::linear::factor(lower_of(peak)) != stdlib::linear::Factored::done) return std::nullopt;
  for (std::size_t k = 0; k < n * n; ++k) peak.root[k] /= scales_[k / n];
  return peak;
}

std::optional<Laplace> Climber::climb(std::vector<double> point, const Laplace* guide, const Known& known,
                                      std::size_t most) {
  const std::size_t last = evaluations + most;
  const std::size_t n = point.size();
  here_.point = std::move(point);
  weigh(here_);
  if (here_.height == -infinity) return std::nullopt;
  scales_.assign(n, 1);
  std::optional<Laplace> peak = guide != nullptr ? *guide : fit();
  std::vector<double> pulled(n);
  for (int round = 0; round < climb_tuning.rounds && evaluations < last; ++round) {
    std::vector<double> inverse = peak ? peak->covariance() : std::vector<double>(n * n);
    for (std::size_t i = 0; i < n && !peak; ++i) inverse[i * (n + 1)] = scales_[i] * scales_[i];
    const End end = ascend(inverse, known, last);
    if (end == End::known) break;
    for (std::size_t i = 0; i < n && round == 0 && guide != nullptr; ++i)
      scales_[i] = 1 / std::sqrt(dot({&guide->root[i * n], i + 1}, {&guide->root[i * n], i + 1}));
    peak = fit();
    if (!peak) continue;
    pulled = here_.gradient;
    stdlib::linear::solve_lower(lower_of(*peak), {pulled.data(), n, 1});
    if (dot(pulled, pulled) < (end == End::stalled ? climb_tuning.confirmed_at_kink : climb_tuning.confirmed))
      return peak;
  }
  return std::nullopt;
}

}  // namespace hunch::density
