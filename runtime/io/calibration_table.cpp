// A calibration, as a table for people.
#include <fmt/core.h>

#include <cmath>
#include <hunch/trust.hpp>
#include <numeric>

#include "compiler/source/text.hpp"
#include "runtime/io/columns.hpp"
#include "runtime/io/plot.hpp"

namespace hunch {

std::string to_table(const Calibration& calibration, const TableStyle& style) {
  using io::Ink;
  std::vector<io::Row> rows{{"", "ranks", "histogram", "p", "posterior"}};
  std::vector<bool> faulty;
  faulty.reserve(calibration.results.size());
  for (const Calibration::Ranks& ranks : calibration.results) faulty.push_back(!ranks.fault.empty());
  for (const io::Stretch& stretch : io::shortened(io::names_of(calibration.results), faulty, style)) {
    if (!stretch.shown) rows.push_back({io::ellipsis(stretch, style)});
    for (const auto& [name, counts, p_value, fault] :
         std::span(calibration.results).subspan(stretch.first, stretch.shown ? stretch.count : 0)) {
      rows.push_back(
          {printable(name), fmt::format("{}", std::accumulate(counts.begin(), counts.end(), std::size_t{0})),
           inked(io::sparkline({counts.begin(), counts.end()}, counts.size()), Ink::plot, style),
           std::isnan(p_value) ? "-" : fmt::format("{:.2g}", p_value), inked(fault, Ink::bad, style)});
    }
  }
  return io::aligned(std::move(rows), style) +
         fmt::format("{}{}: {}, {}, seed {}\n", calibration.partial ? "partial results: " : "",
                     calibration.passed ? inked("calibration passed", Ink::good, style)
                                        : inked("calibration failed", Ink::bad, style),
                     calibration.method, counted(calibration.replicates, "simulated data set"),
                     calibration.seed);
}

}  // namespace hunch
