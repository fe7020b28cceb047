// Plots of whole arrays: series, heat maps, and predictions against the data.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "runtime/io/columns.hpp"
#include "runtime/io/report/canvas.hpp"
#include "runtime/io/report/plots.hpp"

namespace hunch::io::report {
namespace {

constexpr double wide = 976;
constexpr std::size_t most_columns = 400;
constexpr std::size_t most_heat_rows = 30;

/// Of a discrete result, by the number of each state; empty if its summary does not give them.
std::map<double, Summary::State> masses_of(const Summary& summary) {
  std::map<double, Summary::State> masses;
  const auto& [lower, upper, bins] = summary.histogram;
  if (summary.type == Summary::Type::real) return {};
  if (summary.type == Summary::Type::boolean) {
    const double p = summary.value.value_or(summary.mean);
    return {{0, {"false", 1 - p}}, {1, {"true", p}}};
  }
  for (Summary::State state : summary.states) {
    const auto number = static_cast<double>(masses.size() + 1);
    if (summary.value) state.probability = *summary.value == number ? 1 : 0;
    masses.emplace(number, std::move(state));
  }
  if (summary.value && masses.empty()) return {{*summary.value, {fmt::format("{}", *summary.value), 1}}};
  for (std::size_t k = 0; k < bins.size() && upper - lower == static_cast<double>(bins.size()); ++k) {
    const double value = lower + 0.5 + static_cast<double>(k);
    masses.emplace(value, Summary::State{fmt::format("{}", value), bins[k]});
  }
  return masses;
}

/// By their indices, as many as fit.
void label_elements(Canvas& canvas, std::span<const Summary> elements, double width) {
  const auto index_of = [](std::string_view name) {
    return name.ends_with(']')
               ? name.substr(array_of(name).size() + 1, name.size() - array_of(name).size() - 2)
               : "";
  };
  std::size_t longest = 0;
  for (const Summary& element : elements)
    longest = std::clamp<std::size_t>(index_of(element.name).size(), longest, 14);
  const auto fitting = static_cast<std::size_t>(width / (24 + 6 * static_cast<double>(longest)));
  for (std::size_t t = 0; t < elements.size(); t += (elements.size() + fitting - 1) / fitting)
    canvas.x_label(static_cast<double>(t + 1), index_of(elements[t].name));
}

/// A long array has the mean of a few neighbours in each column.
std::string heat_map(std::string_view name, std::span<const Summary> elements,
                     std::string_view remark = "the probability of each state, along the array") {
  const std::size_t joined = (elements.size() + most_columns - 1) / most_columns;
  const std::size_t columns = (elements.size() + joined - 1) / joined;
  std::map<double, std::pair<std::string, std::vector<double>>> rows;
  for (std::size_t t = 0; t < elements.size(); ++t) {
    const std::map<double, Summary::State> masses = masses_of(elements[t]);
    for (const auto& [number, state] : masses) {
      rows.try_emplace(number, state.name, std::vector<double>(columns)).first->second.second[t / joined] +=
          state.probability / static_cast<double>(std::min(joined, elements.size() - t / joined * joined));
    }
    if (masses.empty() || rows.size() > most_heat_rows) return {};
  }
  const auto height = static_cast<double>(rows.size());
  Canvas canvas(wide, 24 + std::max(16 * height, 56.0), {0.5, static_cast<double>(elements.size()) + 0.5},
                {0, height}, 76);
  std::map<double, double> levels;
  for (const auto& [number, row] : rows) {
    const double y = levels[number] = static_cast<double>(levels.size());
    canvas.y_label(y + 0.5, row.first);
    for (std::size_t c = 0; c < columns; ++c) {
      if (row.second[c] > 0.005)
        canvas.box({static_cast<double>(c * joined) + 0.5, y},
                   {static_cast<double>((c + 1) * joined) + 0.5, y + 1}, "heat", row.second[c]);
    }
  }
  for (std::size_t t = 0; t < elements.size(); t += joined) {
    if (elements[t].observed && levels.contains(*elements[t].observed))
      canvas.dot({static_cast<double>(t + 1), levels[*elements[t].observed] + 0.5}, "seen");
  }
  label_elements(canvas, elements, wide);
  return canvas.figure(name, remark);
}

std::string intervals(std::string_view name, std::span<const Summary> elements, const std::string& remark) {
  const std::size_t step = (elements.size() + most_columns - 1) / most_columns;
  std::vector<double> heights;
  for (std::size_t t = 0; t < elements.size(); t += step) {
    for (const Summary::Quantile& quantile : elements[t].quantiles) heights.push_back(quantile.value);
    heights.push_back(elements[t].observed.value_or(elements[t].value.value_or(undefined)));
  }
  const auto count = static_cast<double>(elements.size());
  const double width = count > 40 ? wide : count > 1 ? wide / 2 - 8 : wide / 4 - 12;
  Canvas canvas(width, 170, {0.5, count + 0.5}, range_of(heights), 48);
  const double reach = std::min(0.38 * static_cast<double>(step), count / 16);
  for (std::size_t t = 0; t < elements.size(); t += step) {
    const Summary& element = elements[t];
    const auto x = static_cast<double>(t + 1);
    if (element.value) canvas.dot({x, *element.value}, "solid");
    if (element.quantiles.empty()) continue;
    canvas.box({x - reach, element.quantile(0.05)}, {x + reach, element.quantile(0.95)}, "pale");
    canvas.line(std::array{Point{x - reach, element.quantile(0.5)}, Point{x + reach, element.quantile(0.5)}},
                "curve");
    if (element.observed) canvas.dot({x, *element.observed}, "seen");
  }
  label_elements(canvas, elements, width);
  canvas.y_axis();
  return canvas.figure(name, remark);
}

}  // namespace

std::string series_plot(std::string_view name, std::span<const Summary> elements) {
  std::string plot = heat_map(name, elements);
  if (!plot.empty() || elements[0].type == Summary::Type::state) return plot;
  return intervals(name, elements,
                   elements[0].value ? "along the array" : "medians and 90% intervals, along the array");
}

std::string prediction_plot(std::string_view name, std::span<const Summary> replicates) {
  std::vector<Summary> sorted(replicates.begin(), replicates.end());
  if (std::ranges::any_of(sorted, [](const Summary& one) { return one.quantiles.empty(); })) {
    if (sorted[0].type == Summary::Type::boolean) std::ranges::stable_sort(sorted, {}, &Summary::mean);
    return heat_map(name, sorted, "the predicted probability of each state; the dots were observed");
  }
  const auto inside = std::ranges::count_if(sorted, [](const Summary& one) {
    return one.observed >= one.quantile(0.05) && one.observed <= one.quantile(0.95);
  });
  std::ranges::stable_sort(sorted, {}, [](const Summary& one) { return one.quantile(0.5); });
  return intervals(name, sorted, fmt::format("{} of {} within the 90% interval", inside, sorted.size()));
}

}  // namespace hunch::io::report
