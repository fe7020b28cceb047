// Chooses the windows of counts.
#include "runtime/density/windows.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/analysis/sites.hpp"

namespace hunch::density {
namespace {

/// Each value of a window is traced by itself, and costs each gradient all terms of the counts. Past these,
/// Gibbs updates are quicker in spite of their correlation.
constexpr std::uint32_t widest_window = 1024;
constexpr double most_window_terms = 1 << 19;

/// Of those whose prior is fixed, and else 0.
double prior_median(const analysis::Graph& graph, Site site) {
  const plan::Instruction& draw = graph.instruction(site.instruction);
  const stdlib::Distribution& prior = graph.distribution(site);
  if (!prior.signature().has_cdf || !std::ranges::all_of(draw.operands, &plan::Operand::is_fixed)) return 0;
  const std::vector<stdlib::Column> columns = plan::fixed_arguments(graph.code().plan(), draw, site.element);
  const stdlib::Arguments arguments(columns);
  return prior.valid(arguments, 1) ? prior.inverse_cdf(0.5, arguments) - prior.support(arguments).lower : 0;
}

}  // namespace

std::optional<Interval> summed_range(const analysis::Graph& graph, Site site, std::uint32_t window) {
  if (const std::optional<Interval> all = finite_range(graph, site)) return all;
  const stdlib::Signature& signature = graph.distribution(site).signature();
  if (window == 0 || !signature.discrete() || signature.rank > 0) return std::nullopt;
  const Interval support =
      plan::fixed_support(graph.code().plan(), graph.instruction(site.instruction), site.element);
  const double first = std::ceil(support.lower);
  const Interval range{first, std::fmin(std::floor(support.upper), first + window - 1)};
  return std::isfinite(first) && range.lower <= range.upper ? std::optional(range) : std::nullopt;
}

std::vector<Site> counts_in(const analysis::Graph& graph) {
  std::vector<Site> counts = graph.sites();
  std::erase_if(counts, [&](Site site) {
    return !graph.distribution(site).signature().discrete() || finite_range(graph, site);
  });
  return counts;
}

std::vector<std::uint32_t> windows_for(const analysis::Graph& graph) {
  const std::vector<Site> counts = counts_in(graph);
  const auto is_small = [&](Site site) {
    return summed_range(graph, site, 1) && prior_median(graph, site) < 0.5 * widest_window;
  };
  if (counts.empty() || !std::ranges::all_of(counts, is_small)) return {};
  analysis::Dependence dependence(graph);
  dependence.analyse(counts);
  double largest = 0;
  double terms = 0;
  for (const Slice& slice : dependence.terms) {
    const plan::Instruction& term = graph.instruction(slice.instruction);
    terms += slice.count;
    if (!term.is<plan::Score>() || !term.operands[0].is_fixed() ||
        !plan::distribution_of(term)->signature().discrete())
      continue;
    const plan::Operand seen = term.operands[0].from(slice.first);
    for (const double value : std::span(graph.code().plan().values(seen), seen.extent(slice.count)))
      largest = std::max(largest, value);
  }
  // Room for twice what was seen, as if half had been missed, and for the spread of a small count.
  std::vector<std::uint32_t> windows;
  for (auto window = static_cast<std::uint32_t>(std::min<double>(2 * largest + 32, widest_window + 1));
       window <= widest_window && window * terms <= most_window_terms; window *= 2)
    windows.push_back(window);
  if (windows.empty()) return {};

  std::vector<Site> discrete = graph.sites();
  std::erase_if(discrete, [&](Site site) { return !graph.distribution(site).signature().discrete(); });
  std::vector<Interval> ranges(discrete.size());
  std::ranges::transform(discrete, ranges.begin(),
                         [&](Site site) { return *summed_range(graph, site, windows[0]); });
  dependence.analyse(discrete);
  return elimination::FiniteBlock::of(dependence, true, ranges) ? windows : std::vector<std::uint32_t>();
}

}  // namespace hunch::density
