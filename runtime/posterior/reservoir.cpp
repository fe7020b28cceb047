// Keeps the draws of the highest priority.
#include "runtime/posterior/reservoir.hpp"
#include "runtime/posterior/weights.hpp"

#include <algorithm>
#include <cmath>

namespace hunch::posterior {

void Reservoir::clear(double log_threshold) {
  log_threshold_ = log_threshold;
  entries_.clear();
  values_.clear();
}

void Reservoir::offer(std::span<const Lanes> lanes, std::span<const double> weights, double log_scale,
                      std::uint64_t first, stdlib::Random* random) {
  if (capacity_ == 0 || (random == nullptr && -static_cast<double>(first) <= log_threshold_)) return;
  if (random != nullptr) {
    uniforms_.resize(weights.size());
    random->uniform(uniforms_.data(), uniforms_.size());
  }
  // A little low, so that rounding here never turns away a draw that could stay.
  const double threshold = 0.999 * std::exp(log_threshold_ - log_scale);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] <= (random != nullptr ? threshold * uniforms_[i] : 0)) continue;
    const double log_weight = weights[i] == 1 ? log_scale : log_scale + std::log(weights[i]);
    entries_.push_back(
        {random != nullptr ? log_weight - std::log(uniforms_[i]) : -static_cast<double>(first + i),
         log_weight});
    for (const std::size_t column : columns_) values_.push_back(lanes[column].at(i));
  }
  if (entries_.size() / 2 > capacity_) shrink();
}

void Reservoir::merge(const Reservoir& other) {
  entries_.insert(entries_.end(), other.entries_.begin(), other.entries_.end());
  values_.insert(values_.end(), other.values_.begin(), other.values_.end());
  log_threshold_ = std::max(log_threshold_, other.log_threshold_);
  if (entries_.size() - entries_.size() / 3 > capacity_) shrink();
}

/// The threshold becomes the largest priority left out.
void Reservoir::shrink() {
  if (entries_.size() > capacity_) {
    uniforms_.resize(entries_.size());
    std::transform(entries_.begin(), entries_.end(), uniforms_.begin(),
                   [](const Entry& entry) { return entry.log_priority; });
    const auto cut = uniforms_.begin() + static_cast<std::ptrdiff_t>(capacity_);
    std::nth_element(uniforms_.begin(), cut, uniforms_.end(), std::greater());
    log_threshold_ = std::max(log_threshold_, *cut);
  }
  const std::size_t width = columns_.size();
  std::size_t kept = 0;
  for (std::size_t row = 0; row < entries_.size(); ++row) {
    if (entries_[row].log_priority <= log_threshold_) continue;
    if (kept != row) std::copy_n(values_.data() + row * width, width, values_.data() + kept * width);
    entries_[kept++] = entries_[row];
  }
  entries_.resize(kept);
  values_.resize(kept * width);
}

/// Raising each weight to the threshold makes every sum over the subset unbiased.
Draws Reservoir::finish(bool weighted) && {
  shrink();
  Draws draws{entries_.size(), std::move(values_), std::vector<double>(entries_.size())};
  if (entries_.empty()) return draws;
  double* weights = draws.weights.data();
  std::transform(entries_.begin(), entries_.end(), weights, [&](const Entry& entry) {
    return weighted ? std::max(entry.log_weight, log_threshold_) : 0;
  });
  to_weights(draws.weights, weights);
  const double total = simd::sum(weights, draws.rows);
  simd::apply(simd::Binary::divide, {weights, true}, {&total, false}, weights, draws.rows);
  return draws;
}

}  // namespace hunch::posterior
