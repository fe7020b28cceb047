// Weighted quantiles by selection, and histograms.
#include "runtime/posterior/shape.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "runtime/posterior/angles.hpp"

namespace hunch::posterior {
namespace {

constexpr double most_bins = 24;
constexpr double hidden_tail = 0.002;

double weight_of(std::span<const Weighted> draws) {
  double total = 0;
  for (const Weighted& draw : draws) total += draw.weight;
  return total;
}

/// Quickselect for several ascending targets of cumulative weight, which it replaces by their values.
void select(std::span<Weighted> draws, double weight_below, std::span<double> targets) {
  if (targets.empty()) return;
  if (draws.size() == 1) return std::fill(targets.begin(), targets.end(), draws[0].value);
  const std::size_t half = draws.size() / 2;
  std::nth_element(draws.begin(), draws.begin() + static_cast<std::ptrdiff_t>(half), draws.end(),
                   [](Weighted a, Weighted b) { return a.value < b.value; });
  const double boundary = weight_below + weight_of(draws.first(half));
  const auto lower =
      static_cast<std::size_t>(std::upper_bound(targets.begin(), targets.end(), boundary) - targets.begin());
  select(draws.first(half), weight_below, targets.first(lower));
  select(draws.subspan(half), boundary, targets.subspan(lower));
}

Summary::Histogram histogram(std::span<const Weighted> draws, double total, double least, double greatest,
                             bool whole) {
  if (!std::isfinite(greatest - least)) return {};
  const double width = whole ? std::ceil((greatest - least + 1) / most_bins) : (greatest - least) / most_bins;
  if (!(width > 0)) return {least, greatest, {1}};
  const double bins = whole ? std::ceil((greatest - least + 1) / width) : most_bins;
  const double lower = whole ? least - 0.5 : least;
  Summary::Histogram result{lower, lower + bins * width, std::vector<double>(static_cast<std::size_t>(bins))};
  for (const Weighted& draw : draws) {
    if (draw.value < least || draw.value > greatest) continue;
    result.probabilities[static_cast<std::size_t>(std::min((draw.value - lower) / width, bins - 1))] +=
        draw.weight / total;
  }
  return result;
}

}  // namespace

void describe_shape(std::span<Weighted> draws, Summary& summary) {
  const double total = weight_of(draws);
  if (!(total > 0)) return;
  if (summary.circular) {
    double squares = 0;
    for (auto& [value, weight] : draws) {
      value = unwrapped(value, summary.mean);
      squares += weight * (value - summary.mean) * (value - summary.mean);
    }
    summary.sd = std::sqrt(squares / total);
  }
  constexpr std::array levels{hidden_tail, 0.05, 0.5, 0.95, 1 - hidden_tail};
  std::array values = levels;
  for (double& target : values) target *= total;
  select(draws, 0, values);
  for (std::size_t i = 1; i + 1 < levels.size(); ++i) summary.quantiles.push_back({levels[i], values[i]});
  summary.histogram =
      histogram(draws, total, values.front(), values.back(), summary.type == Summary::Type::integer);
}

}  // namespace hunch::posterior
