// Fits diagonal, dense and low-rank metrics, and applies them.
#include "runtime/inference/mcmc/metric.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "stdlib/base/constants.hpp"
#include "stdlib/math/linear.hpp"
#include "stdlib/simd/kernels.hpp"

namespace hunch::inference::mcmc {
namespace {

namespace linear = stdlib::linear;

/// F with F Fᵀ Cg F Fᵀ = Cx. With Cg = L Lᵀ and Lᵀ Cx L = Q Λ Qᵀ, it is L⁻ᵀ Q Λ^¼. Both have diagonals of
/// about 1.
std::optional<std::vector<double>> fisher_root(std::vector<double> of_points,
                                               std::vector<double> of_gradients, std::size_t n,
                                               double ridge) {
  for (std::size_t i = 0; i < n; ++i) {
    of_points[i * (n + 1)] += ridge;
    of_gradients[i * (n + 1)] += ridge;
  }
  const linear::View lower{of_gradients.data(), n, n};
  const linear::View root{of_points.data(), n, n};
  if (linear::factor(lower) != linear::Factored::done) return std::nullopt;
  linear::multiply_by_lower(root, lower);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < i; ++j) std::swap(root(i, j), root(j, i));
  }
  linear::multiply_by_lower(root, lower);
  std::vector<double> values(n);
  linear::eigen_decompose(root, values.data());
  for (double& value : values) value = std::sqrt(std::sqrt(std::max(value, ridge * ridge)));
  for (std::size_t k = 0; k < n * n; ++k) of_points[k] *= values[k % n];
  linear::solve_transposed(lower, root);
  return simd::all_within(of_points.data(), n * n, -largest_real, largest_real)
             ? std::optional(std::move(of_points))
             : std::nullopt;
}

/// Orthonormal rows that span these, by Gram and Schmidt.
std::vector<double> basis_of(std::vector<double> rows, std::size_t length) {
  std::size_t found = 0;
  for (double* row = rows.data(); row < rows.data() + rows.size(); row += length) {
    const double before = simd::dot(row, row, length);
    for (std::size_t k = 0; k < 2 * found; ++k) {
      const double* other = &rows[k % found * length];
      const double overlap = -simd::dot(row, other, length);
      simd::add_product({other, true}, {&overlap, false}, row, length);
    }
    const double after = simd::dot(row, row, length);
    const double scale = 1 / std::sqrt(after);
    if (after > 1e-12 * before)
      simd::apply(simd::Binary::multiply, {row, true}, {&scale, false}, &rows[found++ * length], length);
  }
  rows.resize(found * length);
  return rows;
}

/// Of what the rows span.
double log_volume(std::span<const double> rows, std::size_t length) {
  const std::size_t n = rows.size() / length;
  std::vector<double> gram(n * n);
  for (std::size_t k = 0; k < gram.size(); ++k)
    gram[k] =
        simd::dot(&rows[k / n * length], &rows[k % n * length], length) * (k % (n + 1) == 0 ? 1 + 1e-13 : 1);
  const linear::Determinant determinant = linear::determinant({gram.data(), n, n});
  return 0.5 * determinant.log_magnitude;
}

/// Of the rows, in the coordinates of the basis.
std::vector<double> covariance_in(std::span<const double> basis, std::span<const double> rows,
                                  std::size_t length) {
  const std::size_t n = basis.size() / length;
  const std::size_t count = rows.size() / length;
  std::vector<double> along(n * count);
  for (std::size_t k = 0; k < along.size(); ++k)
    along[k] = simd::dot(&basis[k / count * length], &rows[k % count * length], length);
  std::vector<double> products(n * n);
  for (std::size_t k = 0; k < products.size(); ++k)
    products[k] = simd::dot(&along[k / n * count], &along[k % n * count], count) / static_cast<double>(count);
  return products;
}

}  // namespace

Metric::Metric(std::size_t dimension) : dimension_(dimension), scales_(zeros(dimension)) {
  std::fill_n(scales_.begin(), dimension, 1.0);
}

double Metric::log_volume() const {
  const std::size_t n = dimension_;
  if (rows_.empty())
    return std::accumulate(scales_.data(), scales_.data() + n, 0.0,
                           [](double total, double scale) { return total + std::log(scale); });
  std::vector<double> matrix(n * n);
  for (std::size_t i = 0; i < n; ++i) std::copy_n(&rows_[i * scales_.size()], n, &matrix[i * n]);
  return linear::determinant({matrix.data(), n, n}).log_magnitude;
}

void Metric::set_diagonal(std::span<const double> scales) {
  std::copy_n(scales.begin(), dimension_, scales_.begin());
  excess_.clear();
  rows_.clear();
}

void Metric::correct(Vector& x) {
  for (std::size_t k = 0; k < excess_.size(); ++k)
    weights_[k] = excess_[k] * simd::dot(&directions_[k * x.size()], x.data(), dimension_);
  for (std::size_t k = 0; k < excess_.size(); ++k)
    simd::add_product({&directions_[k * x.size()], true}, {&weights_[k], false}, x.data(), dimension_);
}

void Metric::stretch(const Vector& momentum, Vector& velocity) {
  if (!rows_.empty())
    return simd::combine_rows(columns_.data(), velocity.size(), {momentum.data(), dimension_},
                              velocity.data());
  correct(velocity = momentum);
  std::ranges::transform(velocity, scales_, velocity.begin(), std::multiplies());
}

void Metric::shrink(const Vector& gradient, Vector& force) {
  if (!rows_.empty())
    return simd::combine_rows(rows_.data(), force.size(), {gradient.data(), dimension_}, force.data());
  std::ranges::transform(gradient, scales_, force.begin(), std::multiplies());
  correct(force);
}

MetricFit::MetricFit(std::size_t dimension) : dimension_(dimension), offsets_(dimension) {
  points_ = gradients_ = {
      offsets_, offsets_, std::vector<double>(is_dense() ? dimension * (dimension + 1) / 2 : dimension), {}};
}

void MetricFit::add(const Vector& point, const Vector& gradient) {
  for (const auto& [sums, x] : {std::pair(&points_, point.data()), std::pair(&gradients_, gradient.data())}) {
    if (count_ == 0) std::copy_n(x, dimension_, sums->origin.begin());
    double* products = sums->products.data();
    for (std::size_t i = 0; i < dimension_; ++i) {
      const double offset = offsets_[i] = x[i] - sums->origin[i];
      sums->total[i] += offset;
      for (std::size_t j = is_dense() ? 0 : i; j <= i; ++j) *products++ += offset * offsets_[j];
    }
  }
  ++count_;
}

void MetricFit::keep(const Vector& point, const Vector& gradient) {
  if (is_dense()) return;
  for (const auto& [sums, x] : {std::pair(&points_, &point), std::pair(&gradients_, &gradient)}) {
    sums->kept.reserve(metric_tuning.most_kept * x->size());
    sums->kept.resize(std::min(draws_ + 1, metric_tuning.most_kept) * x->size());
    std::ranges::copy(*x, &sums->kept[draws_ % metric_tuning.most_kept * x->size()]);
  }
  ++draws_;
}

double MetricFit::covariance(const Sums& sums, std::size_t i, std::size_t j) const {
  if (std::ranges::binary_search(forgotten_, i) || std::ranges::binary_search(forgotten_, j))
    return i == j ? 1 : 0;
  return (sums.products[is_dense() ? i * (i + 1) / 2 + j : i] - sums.total[i] * sums.total[j] / count_) /
         count_;
}

double MetricFit::doubt() const {
  double total = 0;
  for (std::size_t i = 0; i < dimension_ && !is_dense(); ++i)
    total += std::log(std::fmax(covariance(points_, i, i) * covariance(gradients_, i, i), 1)) / 4;
  return total;
}

void MetricFit::finish(Metric& metric, bool low_rank) {
  Vector scales = metric.scales_;
  bool moved = count_ > 2;
  for (std::size_t i = 0; i < dimension_ && moved; ++i) {
    const double spread = covariance(points_, i, i);
    const double pull = covariance(gradients_, i, i);
    moved = spread > 0;
    // A gradient that never changes, as in the bulk of a flat or exponential density, says nothing of the
    // scale.
    scales[i] = std::clamp(std::sqrt(pull > 0 ? std::sqrt(spread / pull) : spread), 1e-150, 1e150);
  }
  if (moved) metric.set_diagonal(scales);
  if (moved && is_dense() && dimension_ > 1) fit_dense(metric);
  if (moved && !is_dense() && low_rank && forgotten_.empty()) fit_low_rank(metric);
  clear();
}

void MetricFit::clear() {
  for (Sums* sums : {&points_, &gradients_}) {
    std::ranges::fill(sums->total, 0);
    std::ranges::fill(sums->products, 0);
  }
  count_ = 0;
  draws_ = 0;
  forgotten_.clear();
}

void MetricFit::fit_dense(Metric& metric) const {
  const std::size_t n = dimension_;
  const Vector& scales = metric.scales_;
  std::vector<double> of_points(n * n);
  std::vector<double> of_gradients(n * n);
  double level = 0;
  for (std::size_t i = 0; i < n; ++i)
    level += covariance(points_, i, i) / (scales[i] * scales[i] * static_cast<double>(n));
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      of_points[i * n + j] = of_points[j * n + i] =
          covariance(points_, i, j) / (scales[i] * scales[j] * level);
      of_gradients[i * n + j] = of_gradients[j * n + i] =
          covariance(gradients_, i, j) * (scales[i] * scales[j] / level);
    }
    if (!(of_gradients[i * (n + 1)] > 0)) return;
  }
  const std::optional<std::vector<double>> root =
      fisher_root(std::move(of_points), std::move(of_gradients), n, metric_tuning.dense_ridge);
  if (!root) return;
  metric.rows_.assign(n * scales.size(), 0);
  metric.columns_ = metric.rows_;
  for (std::size_t k = 0; k < n * n; ++k)
    metric.rows_[k / n * scales.size() + k % n] = metric.columns_[k % n * scales.size() + k / n] =
        scales[k / n] * (*root)[k];
}

/// The same, within the span of the kept draws and their gradients. It keeps the directions whose variance is
/// more than a factor of 2 from the usual one, which all others are taken to have.
void MetricFit::fit_low_rank(Metric& metric) {
  const std::size_t length = metric.scales_.size();
  const std::size_t count = std::min(draws_, metric_tuning.most_kept);
  std::vector<double> both;
  for (const Sums* sums : {&points_, &gradients_}) {
    for (std::size_t k = 0; k < count * length; ++k) {
      const std::size_t i = k % length;
      const double offset = i < dimension_ ? sums->kept[k] - sums->origin[i] - sums->total[i] / count_ : 0;
      both.push_back(offset == 0        ? 0
                     : sums == &points_ ? offset / metric.scales_[i]
                                        : offset * metric.scales_[i]);
    }
  }
  const std::span<double> points = std::span(both).first(count * length);
  const std::span<double> gradients = std::span(both).last(count * length);
  const double usual =
      std::exp((log_volume(points, length) - log_volume(gradients, length)) / static_cast<double>(2 * count));
  if (!std::isnormal(usual)) return;
  for (double& x : points) x /= usual;
  for (double& g : gradients) g *= usual;
  const std::vector<double> basis = basis_of(both, length);
  const std::size_t n = basis.size() / length;
  // The draws are too few to fill their span, so the directions need a strong ridge. Their variances do not.
  const std::array covariances{covariance_in(basis, points, length), covariance_in(basis, gradients, length)};
  const auto root = fisher_root(covariances[0], covariances[1], n, metric_tuning.low_rank_ridge);
  if (!root || n == 0) return;
  std::vector<double> axes(n * n);
  for (std::size_t k = 0; k < n * n; ++k) axes[k] = simd::dot(&(*root)[k / n * n], &(*root)[k % n * n], n);
  std::vector<double> variances(n);
  linear::eigen_decompose({axes.data(), n, n}, variances.data());
  for (double& scale : metric.scales_) scale *= usual;
  std::vector<double> axis(n);
  for (std::size_t k = 0; k < n; ++k) {
    if (!(variances[k] > metric_tuning.notable_variance ||
          (variances[k] > 0 && variances[k] < 1 / metric_tuning.notable_variance)))
      continue;
    for (std::size_t i = 0; i < n; ++i) axis[i] = axes[i * n + k];
    std::array<double, 2> along{};
    for (std::size_t i = 0; i < 2 * n; ++i)
      along.at(i / n) += axis[i % n] * simd::dot(&covariances.at(i / n)[i % n * n], axis.data(), n);
    const double variance = variances[k] > 1 ? std::min(std::sqrt(along[0] / along[1]), along[0])
                                             : std::max(std::sqrt(along[0] / along[1]), 1 / along[1]);
    if (!std::isnormal(variance)) continue;
    metric.directions_.resize((metric.excess_.size() + 1) * length);
    simd::combine_rows(basis.data(), length, axis, &metric.directions_[metric.excess_.size() * length]);
    metric.excess_.push_back(std::sqrt(variance) - 1);
  }
  metric.weights_.resize(metric.excess_.size());
}

}  // namespace hunch::inference::mcmc
