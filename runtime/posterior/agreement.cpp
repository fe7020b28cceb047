// Finds the estimates that lie too many standard errors apart.
#include "runtime/posterior/agreement.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/posterior/angles.hpp"
#include "stdlib/math/tails.hpp"

namespace hunch::posterior {
namespace {

/// In standard errors. A rare event shows too small an error in a run that has seen too little of it, so that
/// run takes the variance that it would have at the other's estimate.
double distance(const Figure& figure, std::size_t a, std::size_t b) {
  const auto variance = [&](std::size_t own, std::size_t other) {
    const Estimate& estimate = figure.estimates[own];
    const double p = figure.estimates[other].value;
    if (!figure.is_probability || !(figure.sizes[own] > 0)) return estimate.mcse * estimate.mcse;
    const double spread = estimate.value * (1 - estimate.value);
    const double seen = spread > 0 ? estimate.mcse * estimate.mcse * std::max(p * (1 - p) / spread, 1.0)
                                   : p * (1 - p) / figure.sizes[own];
    return std::min(seen, std::max(estimate.mcse * estimate.mcse, p * (1 - p) / figure.sizes[own])) +
           std::pow(1 / figure.sizes[own], 2);
  };
  const double rounding = 1e-9 * (1 + std::abs(figure.estimates[a].value));
  return std::abs(figure.estimates[a].value - figure.estimates[b].value) /
         std::sqrt(variance(a, b) + variance(b, a) + rounding * rounding);
}

}  // namespace

std::vector<Figure> figures_of(std::span<const Posterior> runs) {
  std::vector<Figure> figures;
  std::map<std::string, std::size_t> positions;
  const auto add = [&](const std::string& name, bool is_probability, std::size_t run, Estimate estimate,
                       double size) {
    const auto [entry, fresh] = positions.try_emplace(name, figures.size());
    if (fresh)
      figures.push_back({name, is_probability, std::vector<Estimate>(runs.size()),
                         std::vector<double>(runs.size(), undefined)});
    figures[entry->second].estimates[run] = estimate;
    figures[entry->second].sizes[run] = size;
  };
  // The directions of an angle are all taken on the side of ±π that the first is on.
  std::map<std::string_view, double> directions;
  for (std::size_t r = 0; r < runs.size(); ++r) {
    for (const Summary& summary : runs[r].summaries) {
      const double mean =
          summary.circular
              ? unwrapped(summary.mean, directions.try_emplace(summary.name, summary.mean).first->second)
              : summary.mean;
      if (summary.states.empty())
        add(summary.name, summary.type == Summary::Type::boolean, r, {mean, summary.mcse}, summary.ess);
      for (const Summary::State& state : summary.states)
        add(summary.name + " = " + state.name, true, r, {state.probability, state.mcse}, summary.ess);
    }
  }
  for (std::size_t r = 0; r < runs.size(); ++r) {
    if (runs[r].log_evidence) add("log evidence", false, r, *runs[r].log_evidence, undefined);
  }
  return figures;
}

std::vector<Comparison::Disagreement> disagreements_in(std::span<const Posterior> runs) {
  const std::vector<Figure> figures = figures_of(runs);
  const double tests = 0.5 * static_cast<double>(figures.size() * runs.size() * runs.size());
  const double limit =
      std::max(4.0, stdlib::normal_quantile(stdlib::Tail::upper, std::log(0.5e-3 / std::max(tests, 1.0))));
  std::vector<Comparison::Disagreement> found;
  for (const Figure& figure : figures) {
    // Two methods that gave no warning matter more than any distance.
    std::pair<bool, double> worst{false, limit};
    const std::size_t before = found.size();
    const auto side = [&](std::size_t r) {
      return Comparison::Disagreement::Side{runs[r].method, figure.estimates[r], !runs[r].warnings.empty()};
    };
    for (std::size_t a = 0; a < runs.size(); ++a) {
      for (std::size_t b = 0; b < runs.size(); ++b) {
        if (!(figure.estimates[a].value < figure.estimates[b].value)) continue;
        const std::pair pair{runs[a].warnings.empty() && runs[b].warnings.empty(), distance(figure, a, b)};
        if (!(pair.second > limit) || pair < worst) continue;
        worst = pair;
        found.resize(before);
        found.push_back({figure.name, side(a), side(b), pair.second});
      }
    }
  }
  std::ranges::stable_sort(found, std::greater(), [](const Comparison::Disagreement& d) {
    return std::pair(!d.lower.warned && !d.upper.warned, d.standard_errors);
  });
  return found;
}

}  // namespace hunch::posterior
