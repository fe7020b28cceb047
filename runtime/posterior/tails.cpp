// Fits a generalised Pareto distribution to each tail of a result.
#include "runtime/posterior/tails.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/posterior/weights.hpp"

namespace hunch::posterior {
namespace {

/// No fit is made if the variance rests on so many draws: (Σd²)² / Σd⁴. That stays small at any sample size
/// where the variance is infinite, and so tells a heavy tail from a spike, or from a long way to a bound.
constexpr double sound_variance = 30;
/// Below this effective size a tail has too few draws.
constexpr double fewest_draws = 100;

/// Of the tail with which the draws start. It takes them at steps of one effective draw's weight, which makes
/// weighted and correlated draws alike.
template <class Iterator>
double pareto_k_from(Iterator draw, const Iterator& end, double step, std::size_t length) {
  std::vector<double> excesses(length + 1);
  double passed = draw->weight;
  for (std::size_t j = 0; j < excesses.size(); ++j) {
    while (passed < (static_cast<double>(j) + 0.5) * step && draw + 1 != end) passed += (++draw)->weight;
    excesses[j] = draw->value;
  }
  const double threshold = excesses.back();
  excesses.pop_back();
  for (double& x : excesses) x = std::abs(x - threshold);
  const double k = pareto_shape(excesses);
  return std::isfinite(k) ? k : 0;  // a tail of ties has no shape
}

}  // namespace

/// The estimate of k has the standard error (1 + k) / √length.
bool Tails::is_heavy(std::size_t results) const {
  const double errors = std::sqrt(2 * std::log(25 * static_cast<double>(results)));
  return (pareto_k - 0.5) * std::sqrt(length) > 1.5 * errors;
}

Tails tails_of(std::span<Weighted> draws, const Summary& summary) {
  if (summary.quantiles.empty() || summary.circular || !std::isfinite(summary.sd) || is_flat(summary))
    return {};
  const double median = summary.quantile(0.5);
  const double unit = 1 / summary.sd;
  double w = 0;
  double ww = 0;
  double first = 0;
  double second = 0;
  double fourth = 0;
  for (const auto [value, weight] : draws) {
    const double d = std::abs(value - median) * unit;
    w += weight;
    ww += weight * weight;
    first += weight * d;
    second += weight * d * d;
    fourth += weight * d * d * d * d;
  }
  const double distance = std::max(first / w * summary.sd, std::abs(summary.mean - median));
  Tails tails{.support = std::pow(distance / summary.mcse, 2)};
  const double size = std::min(summary.ess, w * w / ww);
  if (!(size >= fewest_draws) || !(size * second * second < sound_variance * w * fourth)) return tails;
  std::ranges::sort(draws, {}, &Weighted::value);
  const std::size_t length = tail_length(size);
  tails.length = static_cast<double>(length);
  tails.pareto_k = std::max(pareto_k_from(draws.begin(), draws.end(), w / size, length),
                            pareto_k_from(draws.rbegin(), draws.rend(), w / size, length));
  return tails;
}

}  // namespace hunch::posterior
