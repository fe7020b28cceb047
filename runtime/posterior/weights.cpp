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

std::size_t tail_length(double draws) {
  return static_cast<std::size_t>(std::ceil(std::min(draws / 5, 3 * std::sqrt(draws))));
}

/// Zhang and Stephens' estimate (2009) is the posterior mean of θ = -k / σ, over a grid. The prior then adds
/// ten draws' worth of k = ½, which steadies a short tail.
double pareto_shape(std::span<const double> excesses) {
  constexpr double prior_draws = 10;
  const auto n = static_cast<double>(excesses.size());
  const double quartile = excesses[excesses.size() - (excesses.size() + 2) / 4];
  if (!(quartile > 0)) return infinity;
  const auto shape = [&](double theta) {
    double total = 0;
    for (const double excess : excesses) total += std::log1p(-theta * excess);
    return total / n;
  };
  std::vector<double> thetas(30 + static_cast<std::size_t>(std::sqrt(n)));
  std::vector<double> weights(thetas.size());
  for (std::size_t j = 0; j < thetas.size(); ++j) {
    thetas[j] =
        1 / excesses[0] +
        (1 - std::sqrt(static_cast<double>(thetas.size()) / (static_cast<double>(j) + 0.5))) / (3 * quartile);
    const double k = shape(thetas[j]);
    weights[j] = k == 0 ? -infinity : n * (std::log(-thetas[j] / k) - k - 1);
  }
  to_weights(weights, weights.data());
  const double k = shape(simd::dot(thetas.data(), weights.data(), weights.size()) /
                         simd::sum(weights.data(), weights.size()));
  return (n * k + prior_draws / 2) / (n + prior_draws);
}

double largest_pareto_k(std::uint64_t draws) {
  return std::min(1 - 1 / std::log10(static_cast<double>(draws)), 0.7);
}

void WeightTail::add(std::span<const double> log_weights) {
  std::ranges::copy_if(log_weights, std::back_inserter(kept_), [&](double w) { return w > threshold_; });
  if (kept_.size() > 2 * most_) shrink();
}

void WeightTail::clear() {
  kept_.clear();
  threshold_ = -largest_real;
}

void WeightTail::shrink() {
  std::ranges::nth_element(kept_, kept_.begin() + static_cast<std::ptrdiff_t>(most_ - 1), std::greater());
  kept_.resize(most_);
  threshold_ = kept_.back();
}

std::optional<double> WeightTail::pareto_k(std::uint64_t draws) {
  constexpr std::size_t fewest = 5;
  std::ranges::sort(kept_, std::greater());
  const std::size_t taken = std::min(kept_.size(), tail_length(static_cast<double>(draws)) + 1);
  if (taken <= fewest) return std::nullopt;
  std::vector<double> excesses(taken - 1);
  std::size_t distinct = 0;
  for (std::size_t i = 0; i < excesses.size(); ++i) {
    excesses[i] = std::exp(kept_[i] - kept_[0]) - std::exp(kept_[taken - 1] - kept_[0]);
    distinct += kept_[i] - kept_[i + 1] > 1e-12 ? 1 : 0;
  }
  if (2 * distinct < taken) return std::nullopt;
  return pareto_shape(excesses);
}

}  // namespace hunch::posterior
