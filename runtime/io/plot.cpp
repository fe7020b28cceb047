// Histograms and bars of block characters.
#include "runtime/io/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/source/text.hpp"

namespace hunch {
namespace {

using Bars = std::vector<std::pair<std::string, double>>;

Bars bars_of(const Summary& summary) {
  if (summary.type == Summary::Type::boolean) return {{"false", 1 - summary.mean}, {"true", summary.mean}};
  Bars bars;
  for (const Summary::State& state : summary.states)
    bars.emplace_back(printable(state.name), state.probability);
  const auto& [lower, upper, probabilities] = summary.histogram;
  const double width = (upper - lower) / static_cast<double>(probabilities.size());
  for (const double probability : probabilities) {
    const double start = lower + width * static_cast<double>(bars.size());
    std::string label = fmt::format("{}", start);
    if (summary.type == Summary::Type::integer) {
      label = width == 1 ? fmt::format("{:.0f}", start + 0.5)
                         : fmt::format("{:.0f}..{:.0f}", start + 0.5, start + width - 0.5);
    } else if (width > 0) {
      const int last = static_cast<int>(std::floor(std::log10(width))) - 1;
      const int first = static_cast<int>(std::floor(std::log10(std::max(std::abs(lower), std::abs(upper)))));
      label = last < -8 || last > 6 ? fmt::format("{:.{}e}", start + width / 2, first - last)
                                    : fmt::format("{:.{}f}", start + width / 2, std::max(-last, 0));
    }
    bars.emplace_back(std::move(label), probability);
  }
  return bars;
}

}  // namespace

std::string io::sparkline(const std::vector<double>& bins, std::size_t width) {
  static constexpr std::array blocks{"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
  const std::size_t joined = (bins.size() + width - 1) / width;
  std::vector<double> heights;
  for (std::size_t bin = 0; bin < bins.size(); ++bin)
    (bin % joined == 0 ? heights.emplace_back() : heights.back()) += bins[bin];
  std::string line;
  for (const double height : heights.size() > 1 ? heights : std::vector<double>())
    line += blocks[static_cast<std::size_t>(
        std::lround(7 * height / *std::max_element(heights.begin(), heights.end())))];
  return line;
}

std::string io::bar(double share, std::size_t width) {
  static constexpr std::array parts{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"};
  const auto eighths =
      share > 0 ? static_cast<std::size_t>(std::lround(8 * std::min(share, 1.0) * static_cast<double>(width)))
                : 0;
  std::string text;
  for (std::size_t i = 0; i < eighths / 8; ++i) text += "█";
  return text + parts[eighths % 8];
}

std::string to_plot(const Summary& summary) {
  if (summary.value) return printable(summary.name) + "\n  has one value, and no distribution to plot\n";
  const Bars bars = bars_of(summary);
  std::size_t widest = 0;
  double highest = 0;
  for (const auto& [label, probability] : bars) {
    widest = std::max(widest, count_characters(label));
    highest = std::max(highest, probability);
  }
  std::string text = printable(summary.name) + "\n";
  if (!(highest > 0)) return text + "  has no finite draws\n";
  for (const auto& [label, probability] : bars)
    text += fmt::format("{}{} {:5.1f}% │{}\n", std::string(2 + widest - count_characters(label), ' '), label,
                        100 * probability, io::bar(probability / highest, 50));
  return text;
}

}  // namespace hunch
