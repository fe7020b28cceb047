// A comparison of methods, as tables for people.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/source/text.hpp"
#include "runtime/io/columns.hpp"
#include "runtime/posterior/agreement.hpp"

namespace hunch {
namespace io {
namespace {

std::string with_error(const Estimate& estimate) {
  if (std::isnan(estimate.value)) return "";
  return estimate.mcse == 0
             ? fmt::format("{:.6g}", estimate.value)
             : figure(estimate.value, estimate.mcse) + " ± " + figure(estimate.mcse, estimate.mcse);
}

std::string speeds_table(std::span<const Posterior> runs, const TableStyle& style) {
  std::vector<Row> rows{{"", "samples", "seconds", "lowest ess", "ess/s", "warnings"}};
  for (const Posterior& run : runs) {
    const double seconds = run.seconds.compile + run.seconds.warmup + run.seconds.sample;
    double ess = undefined;
    for (const Summary& summary : run.summaries) ess = std::fmin(ess, summary.ess);
    std::string codes;
    for (const Warning& warning : run.warnings) codes += (codes.empty() ? "" : ", ") + warning.code;
    const auto rounded = [](double value) {
      return std::isnan(value) ? "" : figure(value, std::max(value / 10, 10.0));
    };
    rows.push_back({run.method, run.samples > 0 ? fmt::format("{}", run.samples) : "",
                    fmt::format("{:.3f}", seconds), rounded(ess), rounded(ess / seconds),
                    inked(codes, Ink::doubtful, style)});
  }
  return aligned(std::move(rows), style);
}

/// A row for each method, and a few figures side by side. Those in dispute come first.
std::string estimates_tables(const Comparison& comparison, const TableStyle& style) {
  constexpr std::size_t side_by_side = 4;
  constexpr std::size_t most_figures = 16;
  std::set<std::pair<std::string, std::string>> disputed;
  for (const auto& [name, lower, upper, distance] : comparison.disagreements)
    disputed.insert({{name, ""}, {name, lower.method}, {name, upper.method}});
  std::vector<posterior::Figure> figures = posterior::figures_of(comparison.runs);
  const std::size_t shown = style.all_rows ? figures.size() : std::min(figures.size(), most_figures);
  if (shown < figures.size())
    std::stable_partition(figures.begin(), figures.end(), [&](const posterior::Figure& one) {
      return disputed.contains({one.name, ""}) || one.name == "log evidence";
    });
  std::string text;
  for (std::size_t first = 0; first < shown; first += side_by_side) {
    std::vector<Row> rows{{""}};
    for (const Posterior& run : comparison.runs) rows.push_back({run.method});
    for (const posterior::Figure& one :
         std::span(figures).subspan(first, std::min(side_by_side, shown - first))) {
      rows[0].push_back(printable(one.name));
      for (std::size_t r = 0; r < comparison.runs.size(); ++r) {
        const std::string cell = with_error(one.estimates[r]);
        rows[r + 1].push_back(disputed.contains({one.name, comparison.runs[r].method})
                                  ? inked("! " + cell, Ink::bad, style)
                                  : cell);
      }
    }
    for (Row& row : rows) row.emplace_back();
    text += aligned(std::move(rows), style);
  }
  return shown == figures.size() ? text
                                 : text + ellipsis({shown, figures.size() - shown, false}, style) + "\n\n";
}

}  // namespace
}  // namespace io

std::string to_table(const Comparison& comparison, const TableStyle& style) {
  using io::Ink;
  constexpr std::size_t most_named = 8;
  std::string text = io::estimates_tables(comparison, style) + io::speeds_table(comparison.runs, style);
  for (const auto& [method, reason] : comparison.refusals)
    text += fmt::format("{} did not run: {}\n", method, printable(reason));
  if (!comparison.refusals.empty()) text += "\n";
  const auto side = [](const Comparison::Disagreement::Side& one) {
    return fmt::format("{} has {}{}", one.method, io::with_error(one.estimate),
                       one.warned ? " (it warned)" : "");
  };
  const std::size_t count = comparison.disagreements.size();
  for (const auto& [name, lower, upper, distance] :
       std::span(comparison.disagreements).first(style.all_rows ? count : std::min(count, most_named)))
    text += fmt::format("'{}': {}, and {}; that is {:.3g} standard errors apart\n", printable(name),
                        side(lower), side(upper), distance);
  const std::string verdict =
      count > 0 ? inked("the methods disagree about " + counted(count, "figure"), Ink::bad, style)
      : comparison.runs.size() > 1
          ? inked(
                fmt::format("the {} methods agree, within their Monte Carlo errors", comparison.runs.size()),
                Ink::good, style)
          : "there is nothing to compare";
  return text + fmt::format("{}{}; seed {}\n", comparison.partial ? "partial results: " : "", verdict,
                            comparison.seed);
}

}  // namespace hunch
