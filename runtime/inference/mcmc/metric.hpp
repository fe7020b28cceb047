// The metric that whitens a posterior, for trajectories and for slices along axes.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "runtime/inference/mcmc/tuning.hpp"
#include "stdlib/simd/steps.hpp"

namespace hunch::inference::mcmc {

/// It has zeros from its dimension up to the padding that kernels need.
using Vector = std::vector<double>;

inline Vector zeros(std::size_t dimension) {
  return Vector((dimension + simd::step_padding - 1) / simd::step_padding * simd::step_padding);
}

/// A matrix A under which the posterior is about A times a standard normal. Momenta live on the standard
/// side.
class Metric {
 public:
  explicit Metric(std::size_t dimension);

  /// A p
  void stretch(const Vector& momentum, Vector& velocity);
  /// Aᵀ g
  void shrink(const Vector& gradient, Vector& force);

  /// log |det A|; of its diagonal part, unless it is dense.
  double log_volume() const;

  void set_diagonal(std::span<const double> scales);

 private:
  friend class MetricFit;
  void correct(Vector& x);

  std::size_t dimension_;
  /// A = diag(scales) · (I + Vᵀ diag(excess) V), for a few orthonormal rows V; unless it is dense.
  Vector scales_;
  std::vector<double> excess_;
  std::vector<double> directions_;
  std::vector<double> weights_;
  /// The rows of A, and its columns.
  std::vector<double> rows_;
  std::vector<double> columns_;
};

/// Learns a metric from points and their gradients, by the least Fisher divergence from a standard normal, as
/// nutpie does: A Aᵀ is the geometric mean of Cov x and (Cov g)⁻¹. For a normal posterior, any points give
/// the exact answer.
class MetricFit {
 public:
  explicit MetricFit(std::size_t dimension);

  void add(const Vector& point, const Vector& gradient);
  /// Adds a draw to the few from which a low rank is fitted.
  void keep(const Vector& point, const Vector& gradient);
  /// Takes these coordinates to be independent standard normals.
  void forget(std::span<const std::uint32_t> coordinates) {
    forgotten_.assign(coordinates.begin(), coordinates.end());
  }
  /// How far the log volume of a metric that is not dense may be from the entropy, on either side. That is at
  /// most what the variances of the points give, and at least what those of the gradients do (Stam, 1959).
  double doubt() const;
  /// Sets the metric from what it has seen, if that suffices, and starts afresh.
  void finish(Metric& metric, bool low_rank);
  void clear();

 private:
  /// Of x - origin. `products` is the lower triangle, or the diagonal alone.
  struct Sums {
    std::vector<double> origin, total, products;
    std::vector<double> kept;
  };

  bool is_dense() const { return dimension_ <= metric_tuning.largest_dense; }
  double covariance(const Sums& sums, std::size_t i, std::size_t j) const;
  void fit_dense(Metric& metric) const;
  void fit_low_rank(Metric& metric);

  std::size_t dimension_;
  double count_ = 0;
  std::size_t draws_ = 0;
  Sums points_;
  Sums gradients_;
  std::vector<double> offsets_;
  std::vector<std::uint32_t> forgotten_;
};

}  // namespace hunch::inference::mcmc
