// Normalising and resampling weights, and the Pareto k of their tail.
#include "runtime/posterior/weights.hpp"

#include <algorithm>
#include <cmath>

#include "stdlib/simd/kernels.hpp"

namespace hunch::posterior {

WeightSums to_weights(std::span<const double> log_weights, double* weights, double power) {
  const std::size_t n = log_weights.size();
  const double top = simd::largest(log_weights.data(), n);
  if (top == -infinity) {
    std::fill_n(weights, n, 0.0);
    return {top, 0};
  }
  simd::apply(simd::Binary::subtract, {log_weights.data(), true}, {&top, false}, weights, n);
  if (power != 1) simd::apply(simd::Binary::multiply, {weights, true}, {&power, false}, weights, n);
  simd::apply(simd::Unary::exp, {weights, true}, weights, n);
  const double total = simd::sum(weights, n);
  return {power * top + std::log(total / static_cast<double>(n)),
          total * total / simd::dot(weights, weights, n)};
}

double power_for(std::span<const double> log_weights, double effective_size, double most) {
  std::vector<double> weights(log_weights.size());
  const auto suffices = [&](double power) {
    return to_weights(log_weights, weights.data(), power).effective_size >= effective_size;
  };
  if (suffices(most)) return most;
  double low = 1e-300;
  double high = most;
  while (high > 1.01 * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (suffices(middle) ? low : high) = middle;
  }
  return low;
}

/// Each parent marks where its offspring start, and a running maximum fills in the rest, with no branch to
/// mispredict.
void resample(std::span<const double> weights, double uniform, std::span<std::uint32_t> ancestors) {
  const double scale = static_cast<double>(ancestors.size()) / simd::sum(weights.data(), weights.size());
  const auto last = static_cast<std::size_t>(
      std::find_if(weights.rbegin(), weights.rend(), [](double w) { return w > 0; }).base() -
      weights.begin());
  std::ranges::fill(ancestors, 0);
  double below = 0;
  for (std::uint32_t parent = 0; parent < last; below += weights[parent++]) {
    const auto first = static_cast<std::size_t>(static_cast<std::int64_t>(below * scale + uniform));
    if (first >= ancestors.size()) break;
    ancestors[first] = parent;
  }
  std::uint32_t parent = 0;
  for (std::uint32_t& ancestor : ancestors) ancestor = parent = std::max(parent, ancestor);
}

void WeightTail::add(std::span<const double> log_weights) {
  std::ranges::copy_if(log_weights, std::back_inserter(kept_), [&](double w) { return w > threshold_; });
  if (kept_.size() > 2 * most) shrink();
}

void WeightTail::clear() {
  kept_.clear();
  threshold_ = -largest_real;
}

void WeightTail::shrink() {
  if (kept_.size() <= most) return;
  std::nth_element(kept_.begin(), kept_.begin() + most - 1, kept_.end(), std::greater());
  kept_.resize(most);
  threshold_ = kept_.back();
}

/// Zhang and Stephens' estimate (2009): the posterior mean of θ = -k / σ, over a grid.
std::optional<double> WeightTail::pareto_k(std::uint64_t draws) {
  constexpr std::size_t fewest = 20;
  std::ranges::sort(kept_, std::greater());
  const auto all = static_cast<double>(draws);
  const std::size_t length =
      std::min({most, kept_.size(), static_cast<std::size_t>(std::min(all / 5, 3 * std::sqrt(all)))});
  if (length <= fewest) return std::nullopt;
  std::vector<double> x(length - 1);
  std::size_t distinct = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] = std::exp(kept_[i] - kept_[0]) - std::exp(kept_[length - 1] - kept_[0]);
    distinct += kept_[i] - kept_[i + 1] > 1e-12 ? 1 : 0;
  }
  if (2 * distinct < length) return std::nullopt;
  const auto n = static_cast<double>(x.size());
  const double quartile = x[3 * x.size() / 4];
  if (!(quartile > 0)) return infinity;
  const auto shape = [&](double theta) {
    double total = 0;
    for (const double excess : x) total += std::log1p(-theta * excess);
    return total / n;
  };
  std::vector<double> thetas(30 + static_cast<std::size_t>(std::sqrt(n)));
  std::vector<double> weights(thetas.size());
  for (std::size_t j = 0; j < thetas.size(); ++j) {
    thetas[j] =
        1 / x[0] +
        (1 - std::sqrt(static_cast<double>(thetas.size()) / (static_cast<double>(j) + 0.5))) / (3 * quartile);
    const double k = shape(thetas[j]);
    weights[j] = n * (std::log(-thetas[j] / k) - k - 1);
  }
  to_weights(weights, weights.data());
  return shape(simd::dot(thetas.data(), weights.data(), weights.size()) /
               simd::sum(weights.data(), weights.size()));
}

}  // namespace hunch::posterior
