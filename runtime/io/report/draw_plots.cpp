// Plots of one result: its distribution, and its chains.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "runtime/io/columns.hpp"
#include "runtime/io/report/canvas.hpp"
#include "runtime/io/report/plots.hpp"
#include "runtime/posterior/angles.hpp"
#include "runtime/posterior/kernel_density.hpp"

namespace hunch::io::report {
namespace {

constexpr double narrow = 232;
constexpr double half = 480;
constexpr std::size_t most_chains = 8;

std::vector<double> column_of(const Posterior& posterior, std::size_t result) {
  std::vector<double> values(posterior.draws ? posterior.draws->rows : 0);
  for (std::size_t row = 0; row < values.size(); ++row)
    values[row] = posterior.draws->values[row * posterior.summaries.size() + result];
  if (const Summary& summary = posterior.summaries[result]; summary.circular) {
    for (double& angle : values) angle = posterior::unwrapped(angle, summary.mean);
  }
  return values;
}

std::string state_bars(const Summary& summary) {
  constexpr std::size_t most_states = 12;
  std::vector<Summary::State> states = summary.states;
  if (states.empty())
    states = {{"true", summary.mean, summary.mcse}, {"false", 1 - summary.mean, summary.mcse}};
  if (!(states[0].probability >= 0)) return {};
  const bool cut = states.size() > most_states;
  if (cut) std::ranges::stable_sort(states, std::greater(), &Summary::State::probability);
  states.resize(std::min(states.size(), most_states));
  const auto count = static_cast<double>(states.size());
  Canvas canvas(narrow, std::max(24 + 16 * count, 110.0), {0, 1}, {-std::max(count, 4.0), 0}, 70);
  for (double y = 0; const Summary::State& state : states) {
    canvas.box({0, y - 0.12}, {state.probability, y - 0.88}, "solid");
    canvas.y_label(y - 0.5, state.name);
    y -= 1;
  }
  canvas.x_axis();
  return canvas.figure(summary.name, cut                      ? "likeliest states"
                                     : summary.states.empty() ? figure(summary.mean, summary.mcse)
                                                              : "");
}

std::string histogram_bars(const Summary& summary) {
  const auto& [lower, upper, bins] = summary.histogram;
  if (!(lower < upper)) return {};
  Canvas canvas(narrow, 110, {lower, upper}, {0, std::ranges::max(bins)});
  const double width = (upper - lower) / static_cast<double>(bins.size());
  for (double x = lower; const double probability : bins) {
    canvas.box({x + 0.08 * width, 0}, {x + 0.92 * width, probability}, "solid");
    x += width;
  }
  canvas.x_axis(summary.type == Summary::Type::integer);
  return canvas.figure(summary.name, "mean " + figure(summary.mean, summary.mcse));
}

std::string trace_plot(const Summary& summary, std::span<const double> values,
                       std::span<const std::size_t> lengths, double samples) {
  constexpr std::size_t most_points = 300;
  const auto longest = static_cast<double>(std::ranges::max(lengths));
  const double spacing = samples / static_cast<double>(values.size());
  std::vector<std::vector<Point>> lines;
  std::vector<double> heights;
  for (std::size_t c = 0, first = 0; c < std::min(lengths.size(), most_chains); first += lengths[c++]) {
    lines.emplace_back();
    for (std::size_t row = 0; row < lengths[c]; row += lengths[c] / most_points + 1) {
      if (!std::isnan(values[first + row]))
        lines.back().push_back(
            {spacing * static_cast<double>(row), heights.emplace_back(values[first + row])});
    }
  }
  Canvas canvas(half, 110, {0, spacing * longest}, range_of(heights), 48);
  for (std::size_t c = 0; c < lines.size(); ++c) canvas.line(lines[c], fmt::format("trace c{}", c));
  canvas.x_axis(true);
  canvas.y_axis();
  return canvas.figure(summary.name, "trace");
}

/// Tied draws share their ranks evenly.
std::string rank_plot(const Summary& summary, std::span<const double> values,
                      std::span<const std::size_t> lengths) {
  constexpr std::size_t bins = 20;
  std::vector<double> sorted(values.begin(), values.end());
  std::erase_if(sorted, [](double value) { return std::isnan(value); });
  std::ranges::sort(sorted);
  const std::size_t chains = std::min(lengths.size(), most_chains);
  Canvas canvas(half, 110, {0, static_cast<double>(chains) * (bins + 2)}, {0, 2.5});
  for (std::size_t c = 0, first = 0; c < chains; first += lengths[c++]) {
    std::array<double, bins> counts{};
    for (const double value : values.subspan(first, lengths[c])) {
      if (std::isnan(value)) continue;
      const auto ties = std::equal_range(sorted.begin(), sorted.end(), value);
      const double from =
          bins * static_cast<double>(ties.first - sorted.begin()) / static_cast<double>(sorted.size());
      const double to =
          bins * static_cast<double>(ties.second - sorted.begin()) / static_cast<double>(sorted.size());
      for (auto bin = static_cast<std::size_t>(from); bin < bins && static_cast<double>(bin) < to; ++bin)
        counts[bin] +=
            (std::min(to, static_cast<double>(bin + 1)) - std::max(from, static_cast<double>(bin))) /
            (to - from);
    }
    const double even = std::accumulate(counts.begin(), counts.end(), 0.0) / bins;
    const auto left = static_cast<double>(c * (bins + 2));
    for (double x = left; const double count : counts) {
      canvas.box({x, 0}, {x + 0.85, count / even}, fmt::format("ranks c{}", c));
      x += 1;
    }
    canvas.line(std::array{Point{left, 1}, Point{left + bins, 1}}, "level");
    canvas.x_label(left + 0.5 * bins, fmt::format("chain {}", c + 1));
  }
  return canvas.figure(summary.name, fmt::format("ranks; R-hat {:.3f}", summary.rhat));
}

}  // namespace

std::string distribution_plot(const Posterior& posterior, std::size_t result) {
  const Summary& summary = posterior.summaries[result];
  if (summary.value || summary.constant) return {};
  if (summary.type == Summary::Type::boolean || summary.type == Summary::Type::state)
    return state_bars(summary);
  std::vector<posterior::Weighted> draws;
  for (const double value :
       summary.type == Summary::Type::real ? column_of(posterior, result) : std::vector<double>())
    draws.push_back({value, posterior.draws->weights[draws.size()]});
  const double size = std::fmin(summary.ess, static_cast<double>(draws.size()));
  const auto [lower, upper, heights] = posterior::kernel_density(std::move(draws), size);
  if (heights.empty() || summary.quantiles.empty()) return histogram_bars(summary);
  std::vector<Point> curve;
  std::vector<Point> middle;
  for (const double height : heights) {
    curve.push_back(
        {std::lerp(lower, upper, static_cast<double>(curve.size()) / static_cast<double>(heights.size() - 1)),
         height});
    if (curve.back().x >= summary.quantile(0.05) && curve.back().x <= summary.quantile(0.95))
      middle.push_back(curve.back());
  }
  Canvas canvas(narrow, 110, {lower, upper}, {0, std::ranges::max(heights)});
  if (!middle.empty()) middle.insert(middle.end(), {Point{middle.back().x, 0}, Point{middle.front().x, 0}});
  canvas.area(middle, "pale");
  canvas.line(curve, "curve");
  canvas.x_axis();
  return canvas.figure(summary.name, "mean " + figure(summary.mean, summary.mcse));
}

std::string chain_plots(const Posterior& posterior, std::size_t result) {
  const Summary& summary = posterior.summaries[result];
  if (!posterior.draws || posterior.draws->chain_rows.empty() || std::isnan(summary.rhat)) return {};
  const std::vector<double> values = column_of(posterior, result);
  return trace_plot(summary, values, posterior.draws->chain_rows, static_cast<double>(posterior.samples)) +
         rank_plot(summary, values, posterior.draws->chain_rows);
}

}  // namespace hunch::io::report
