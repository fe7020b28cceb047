// Aligns columns, and shortens long arrays.
#include "runtime/io/columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/source/text.hpp"

namespace hunch::io {
namespace {

/// Escape codes take no room, and the wide characters of East Asia two places.
std::size_t width_of(std::string_view text) {
  std::size_t width = 0;
  for (std::size_t offset = 0; offset < text.size();) {
    const char32_t c = next_character(text, offset);
    if (c == U'\x1b')
      offset = text.find('m', offset) + 1;
    else if (c < 0x300 || c > 0x36f)
      width += (c >= 0x2e80 && c <= 0xd7a3) || (c >= 0xff01 && c <= 0xff60) || c >= 0x1f300 ? 2 : 1;
  }
  return width;
}

}  // namespace

std::string figure(double value, double error) {
  if (std::isnan(value)) return "-";
  if (!std::isfinite(value) || !std::isfinite(error) || error <= 1e-12 * std::abs(value))
    return fmt::format("{:.10g}", value);
  const int last = static_cast<int>(std::floor(std::log10(error))) - 1;
  const int first = static_cast<int>(std::floor(std::log10(std::max(std::abs(value), error))));
  if (first < -4 || (first > 8 && last > 0)) return fmt::format("{:.{}e}", value, first - last);
  const double unit = std::pow(10.0, std::max(last, 0));
  return fmt::format("{:.{}f}", last > 0 ? std::round(value / unit) * unit + 0.0 : value, std::max(-last, 0));
}

std::string inked(const std::string& text, Ink ink, const TableStyle& style) {
  return style.colour && !text.empty() ? fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(ink), text) : text;
}

std::string aligned(std::vector<Row> rows, const TableStyle& style) {
  if (rows.size() < 2) return {};
  std::vector<std::size_t> widths(rows[0].size());
  for (const Row& row : std::span(rows).subspan(1)) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      if (!row[c].empty()) widths[c] = std::max({widths[c], width_of(row[c]), width_of(rows[0][c])});
    }
  }
  for (std::string& heading : rows[0]) heading = inked(heading, Ink::heading, style);
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      if (widths[c] == 0) continue;
      const std::string padding(widths[c] - width_of(row[c]), ' ');
      text += c == 0 ? "" : "  ";
      text += c == 0 || c + 1 == widths.size() ? row[c] + padding : padding + row[c];
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text + '\n';
}

std::string_view array_of(std::string_view name) {
  const std::size_t bracket = name.rfind('[');
  return bracket == 0 || (!name.ends_with(']') && name.find("] = ") == std::string_view::npos &&
                          name.find("]#") == std::string_view::npos)
             ? name
             : name.substr(0, bracket);
}

std::vector<Stretch> shortened(std::span<const std::string_view> names, const std::vector<bool>& stands_out,
                               const TableStyle& style) {
  constexpr std::size_t longest = 20;
  constexpr std::size_t each_end = 5;
  std::vector<Stretch> stretches;
  for (std::size_t first = 0, end = 0; first < names.size(); first = end) {
    while (end < names.size() && array_of(names[end]) == array_of(names[first])) ++end;
    std::size_t marked = 0;
    for (std::size_t i = first; i < end; ++i) {
      const bool shown = style.all_rows || end - first <= longest || i < first + each_end ||
                         i + each_end >= end || (stands_out[i] && ++marked <= each_end);
      if (i == first || stretches.back().shown != shown) stretches.push_back({i, 0, shown});
      ++stretches.back().count;
    }
  }
  for (Stretch& stretch : stretches) stretch.shown = stretch.shown || stretch.count == 1;
  return stretches;
}

std::string ellipsis(const Stretch& stretch, const TableStyle& style) {
  return inked(fmt::format("… {} more", stretch.count), Ink::faint, style);
}

std::string describe_run(const Posterior& posterior) {
  const double seconds = posterior.seconds.compile + posterior.seconds.warmup + posterior.seconds.sample;
  if (posterior.samples == 0 && !posterior.partial)
    return fmt::format("{}, {:.3g} s", posterior.method, seconds);
  return fmt::format("{}{}, {}{}, seed {}, {:.3g} s", posterior.partial ? "partial results: " : "",
                     posterior.method, counted(posterior.samples, "sample"),
                     posterior.chains > 0 ? " from " + counted(posterior.chains, "chain") : "",
                     posterior.seed, seconds);
}

}  // namespace hunch::io
