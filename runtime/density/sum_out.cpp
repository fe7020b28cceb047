// The rewrite `sum_out`: finite variables leave the density, each by itself or by variable elimination.
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "runtime/analysis/sites.hpp"
#include "runtime/density/rewrites.hpp"
#include "runtime/density/windows.hpp"

namespace hunch::density {
namespace {

bool depends(analysis::Dependence& dependence, std::span<const plan::Operand> scalars) {
  return std::ranges::any_of(scalars,
                             [&](plan::Operand scalar) { return dependence.link(scalar).depends(); });
}

/// Over sites that have this many states, with the sites as the vector.
Symbol sum_out_each(const elimination::FiniteBlock& block, const elimination::TracedTables& tables,
                    std::uint32_t states) {
  constexpr std::uint32_t other = 0xffffffff;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> places(tables.size, {other, 0});
  std::uint32_t rows = 0;
  for (std::size_t s = 0; s < block.sizes.size(); rows += block.sizes[s++] == states ? 1 : 0) {
    for (std::uint32_t k = 0; k < states && block.sizes[s] == states; ++k)
      places[block.resampler->start_of(s) + k] = {k, rows};
  }
  return sum(log_sum_exp(tables.arranged(places, states, rows)), rows);
}

template <class Summer>
Symbol log_total(const Summer& summer, const Symbol& weights, std::string name) {
  const auto weigh = [summer](const double* const* x, double* out) { *out = summer->weigh(*x, out + 1); };
  const Symbol both = stdlib::symbolic::apply({std::move(name), weigh, 2 * summer->room()}, {weights},
                                              1 + weights.size(), {});
  return with_partial(part(both, 0), weights, part(both, 1, weights.size()));
}

}  // namespace

void sum_out(Draft& draft) {
  Target& target = draft.target;
  if (target.summed.empty()) return;
  analysis::Dependence& dependence = draft.analyse(target.summed);
  const auto reads_summed = [&](const Transform& transform) {
    return depends(dependence, transform.parameters(draft.graph));
  };
  std::vector<Interval> ranges(target.summed.size());
  std::ranges::transform(target.summed, ranges.begin(),
                         [&](Site site) { return *summed_range(draft.graph, site, draft.window); });
  if (std::ranges::none_of(draft.transforms, reads_summed))
    target.block = elimination::FiniteBlock::of(dependence, true, ranges);
  if (target.block)
    target.notes.push_back(
        fmt::format("sum_out: {} is summed over, {}", names_of(draft.graph, target.summed),
                    target.block->independent ? "each element by itself" : "by the forward algorithm"));
  else
    std::ranges::copy(std::exchange(target.summed, {}), std::back_inserter(target.rest));
}

Symbol summed_terms(engine::Tracer& tracer, const analysis::Graph& graph,
                    const elimination::FiniteBlock& block) {
  const elimination::TracedTables tables = block.trace(tracer, graph);
  if (block.independent) {
    Symbol total = 0;
    for (const std::uint32_t states : std::set(block.sizes.begin(), block.sizes.end()))
      total = total + sum_out_each(block, tables, states);
    return total;
  }
  if (const auto chains = block.as_chains(tables))
    return log_total(std::make_shared<elimination::HiddenChain>(chains->first), chains->second,
                     "forward and backward");
  return log_total(block.resampler, expanded(tables.joined(), tables.size), "variable elimination");
}

}  // namespace hunch::density
