// A kernel density estimate from weighted draws.
#include "runtime/posterior/kernel_density.hpp"

#include <algorithm>
#include <cmath>

#include "stdlib/base/constants.hpp"

namespace hunch::posterior {

Curve kernel_density(std::vector<Weighted> draws, double effective_size) {
  constexpr int points = 128;
  std::erase_if(draws, [](Weighted draw) { return !std::isfinite(draw.value) || !(draw.weight > 0); });
  if (draws.empty()) return {};
  std::ranges::sort(draws, {}, &Weighted::value);
  double total = 0;
  for (const Weighted& draw : draws) total += draw.weight;
  const auto quantile = [&](double level) {
    double below = 0;
    for (const Weighted& draw : draws) {
      below += draw.weight;
      if (below >= level * total) return draw.value;
    }
    return draws.back().value;
  };
  const double central = quantile(0.75) - quantile(0.25);
  const double reach = central > 0 ? 6 * central : infinity;
  Curve curve{std::max(quantile(0.001), quantile(0.25) - reach),
              std::min(quantile(0.999), quantile(0.75) + reach)};
  const double step = (curve.upper - curve.lower) / (points - 1);
  if (!(step > 0) || !std::isfinite(step)) return {};

  // All in units of the step, on a grid with a margin as long as itself on each side.
  std::vector<double> masses(std::size_t{3} * points);
  const auto place = [&](double value) { return (value - curve.lower) / step + points; };
  const auto deposit = [&](double at, double weight) {
    if (!(at >= 0 && at < 3 * points - 1)) return;
    const auto cell = static_cast<std::size_t>(at);
    masses[cell] += weight * (1 - (at - static_cast<double>(cell)));
    masses[cell + 1] += weight * (at - static_cast<double>(cell));
  };
  double mean = 0;
  double squares = 0;
  for (const auto& [value, weight] : draws) {
    const double at = place(value);
    mean += weight / total * at;
    squares += weight / total * at * at;
    for (const double image : {at, 2 * place(draws.front().value) - at, 2 * place(draws.back().value) - at})
      deposit(image, weight / total);
  }
  const double spread =
      std::fmin(std::sqrt(squares - mean * mean), central > 0 ? central / step / 1.34 : infinity);
  const double bandwidth = std::fmax(0.9 * spread * std::pow(std::fmax(effective_size, 1), -0.2), 1);
  for (int i = points; i < 2 * points; ++i) {
    double height = 0;
    for (int j = 0; j < 3 * points; ++j)
      height += masses[static_cast<std::size_t>(j)] * std::exp(-0.5 * std::pow((i - j) / bandwidth, 2));
    curve.heights.push_back(height / (std::sqrt(2 * pi) * bandwidth * step));
  }
  return curve;
}

}  // namespace hunch::posterior
