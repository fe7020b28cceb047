// Climbs the marginal density with the tuning held fixed, and corrects its slope by differences.
#include "runtime/density/nested_laplace.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "stdlib/math/linear.hpp"

namespace hunch::density {
namespace {

struct NestedTuning {
  int most_rounds = 50;
  std::size_t most_evaluations = 20'000;
  /// The rounds end once the peak moves by less than this squared distance, in its own deviations.
  double settled = 0.01;
  /// The tuning holds only near the point that it was fitted at, so a round goes about this far, until the
  /// peak is within reach.
  double reach = 2;
  /// Differences span this share of a deviation.
  double probe = 0.3;
};
constexpr NestedTuning nested_tuning;

std::vector<std::uint32_t> outer_coordinates(const ModelDensity& density) {
  std::vector<bool> latent(density.dimension());
  for (const ModelDensity::Field& field : density.fields())
    std::fill_n(latent.begin() + static_cast<std::ptrdiff_t>(field.first), field.size, true);
  std::vector<std::uint32_t> outer;
  for (std::uint32_t k = 0; k < latent.size(); ++k) {
    if (!latent[k]) outer.push_back(k);
  }
  return outer;
}

/// The density with its latent coordinates at 0, plus tiltᵀ x - stiffness · |x - anchor|² / 2.
class Marginal final : public LogDensity {
 public:
  explicit Marginal(ModelDensity& density)
      : outer(outer_coordinates(density)),
        tilt(outer.size()),
        anchor(tilt),
        density_(density),
        point_(density.dimension()),
        gradient_(point_) {}

  std::size_t dimension() const override { return outer.size(); }
  double log_density(const double* x, double* gradient) override {
    move_to(x);
    double total = density_.log_density(point_.data(), gradient_.data());
    for (std::size_t k = 0; k < outer.size(); ++k) {
      const double away = x[k] - anchor[k];
      total += away * (tilt[k] - stiffness * away / 2);
      gradient[k] = gradient_[outer[k]] + tilt[k] - stiffness * away;
    }
    return total;
  }

  /// Tunes the density there. Returns Laplace's approximation of the log marginal density.
  double settle(std::span<const double> x) {
    move_to(x.data());
    if (!density_.tuned().empty()) density_.settle(point_.data());
    return density_.log_density(point_.data(), gradient_.data());
  }

  /// Settles at the peak, and sets the tilt to the part of the slope that comes from the change of the
  /// tuning.
  void correct(const Laplace& peak) {
    const std::vector<double> covariance = peak.covariance();
    anchor = peak.centre;
    std::vector<double> x = anchor;
    std::vector<double> unused(x.size());
    std::ranges::fill(tilt, 0);
    std::vector<double> slopes(x.size());
    for (const bool retunes : {true, false}) {
      for (std::size_t k = 0; k < x.size(); ++k) {
        const double step = nested_tuning.probe * std::min(std::sqrt(covariance[k * (x.size() + 1)]), 1.0);
        for (const double sign : {1.0, -1.0}) {
          x[k] = anchor[k] + sign * step;
          slopes[k] += sign / (2 * step) * (retunes ? settle(x) : -log_density(x.data(), unused.data()));
        }
        x[k] = anchor[k];
      }
      if (retunes) settle(x);
    }
    if (simd::all_within(slopes.data(), slopes.size(), -largest_real, largest_real)) tilt = slopes;
  }

  std::vector<std::uint32_t> outer;
  std::vector<double> tilt;
  std::vector<double> anchor;
  double stiffness = 0;

 private:
  void move_to(const double* x) {
    std::ranges::fill(point_, 0);
    for (std::size_t k = 0; k < outer.size(); ++k) point_[outer[k]] = x[k];
  }

  ModelDensity& density_;
  std::vector<double> point_;
  std::vector<double> gradient_;
};

stdlib::linear::View root_of(const Laplace& peak) {
  return {const_cast<double*>(peak.root.data()), peak.centre.size(), peak.centre.size()};
}

}  // namespace

NestedLaplace::NestedLaplace(std::vector<std::uint32_t> outer, Laplace peak, std::size_t dimension)
    : outer_(std::move(outer)),
      peak_(std::move(peak)),
      log_mass_(peak_.log_mass() + static_cast<double>(dimension) * log_sqrt_two_pi) {}

std::size_t NestedLaplace::outer_dimension(const ModelDensity& density) {
  return outer_coordinates(density).size();
}

std::optional<NestedLaplace> NestedLaplace::fit(ModelDensity& density, std::vector<double> point,
                                                const Budget& budget) {
  Marginal marginal(density);
  std::vector<double> x(marginal.dimension());
  std::ranges::transform(marginal.outer, x.begin(), [&](std::uint32_t k) { return point[k]; });
  const double height = marginal.settle(x);
  if (!std::isfinite(height)) return std::nullopt;
  if (x.empty()) return NestedLaplace({}, {{}, {}, height}, density.dimension());

  Climber climber(marginal, budget);
  const auto is_known = [](std::span<const double> /*point*/, double /*height*/) { return false; };
  const bool is_tuned = !density.tuned().empty();
  bool is_near = !is_tuned;
  bool is_corrected = false;
  for (int round = 0; round < nested_tuning.most_rounds; ++round) {
    marginal.anchor = x;
    marginal.stiffness = 0;
    if (!is_near) {
      // It stops a climb of the present slope within reach.
      std::vector<double> slope(x.size());
      marginal.log_density(x.data(), slope.data());
      marginal.stiffness =
          std::sqrt(simd::dot(slope.data(), slope.data(), slope.size())) / nested_tuning.reach;
    }
    std::optional<Laplace> peak = climber.climb(x, nullptr, is_known, nested_tuning.most_evaluations);
    if (!peak) return std::nullopt;
    if (!is_tuned || (is_corrected && peak->squared_distance(x) < nested_tuning.settled)) {
      peak->height = marginal.settle(peak->centre);
      return NestedLaplace(marginal.outer, *std::move(peak), density.dimension());
    }
    const double moved =
        std::sqrt(std::transform_reduce(x.begin(), x.end(), peak->centre.begin(), 0.0, std::plus(),
                                        [](double a, double b) { return (a - b) * (a - b); }));
    x = peak->centre;
    is_corrected = is_near;
    is_near ? marginal.correct(*peak) : void(marginal.settle(x));
    is_near = is_near || moved < nested_tuning.reach / 8;
  }
  return std::nullopt;
}

std::vector<double> NestedLaplace::point_at(std::span<const double> standard) const {
  std::vector<double> point(standard.begin(), standard.end());
  std::vector<double> own(outer_.size());
  for (std::size_t k = 0; k < own.size(); ++k) own[k] = standard[outer_[k]];
  stdlib::linear::solve_transposed(root_of(peak_), {own.data(), own.size(), 1});
  for (std::size_t k = 0; k < own.size(); ++k) point[outer_[k]] = peak_.centre[k] + own[k];
  return point;
}

std::vector<double> NestedLaplace::standard_gradient(std::span<const double> gradient) const {
  std::vector<double> standard(gradient.begin(), gradient.end());
  std::vector<double> own(outer_.size());
  for (std::size_t k = 0; k < own.size(); ++k) own[k] = gradient[outer_[k]];
  stdlib::linear::solve_lower(root_of(peak_), {own.data(), own.size(), 1});
  for (std::size_t k = 0; k < own.size(); ++k) standard[outer_[k]] = own[k];
  return standard;
}

}  // namespace hunch::density
