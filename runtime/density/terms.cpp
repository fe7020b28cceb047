#include "runtime/density/terms.hpp"

#include <algorithm>
#include <set>

#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/substitution.hpp"

namespace hunch::density {
namespace {

using analysis::Slice;

using stdlib::Symbol;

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
  return with_slope(part(both, 0), weights, part(both, 1, weights.size()));
}

}  // namespace

void trace_values(engine::Tracer& tracer, const analysis::Graph& graph, std::span<const Slice> slices) {
  for (const Slice& slice : slices) {
    const plan::Instruction& instruction = graph.instruction(slice.instruction);
    if (!plan::is_site(instruction) && instruction.result.width > 0)
      tracer.run(instruction, slice.first, slice.count);
  }
}

Symbol trace_terms(engine::Tracer& tracer, const analysis::Graph& graph, std::span<const Slice> left_out) {
  const std::set<Slice> skipped(left_out.begin(), left_out.end());
  auto next = skipped.begin();
  Symbol total = 0;
  for (const Slice& slice : graph.core()) {
    const plan::Instruction& instruction = graph.instruction(slice.instruction);
    if (!plan::is_term(instruction) && !instruction.is<plan::Require>()) continue;
    for (std::uint32_t first = slice.first, end = slice.first + slice.count; first < end;) {
      while (next != skipped.end() &&
             std::pair(next->instruction, next->first + next->count) <= std::pair(slice.instruction, first))
        ++next;
      const bool interrupted =
          next != skipped.end() && next->instruction == slice.instruction && next->first < end;
      const std::uint32_t stop = interrupted ? next->first : end;
      if (stop > first) total = total + sum(tracer.run(instruction, first, stop - first), stop - first);
      first = interrupted ? next->first + next->count : end;
    }
  }
  return total;
}

Symbol sum_out(engine::Tracer& tracer, const analysis::Graph& graph, const elimination::FiniteBlock& block) {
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

/// The log density is c + h x - q x² / 2 in each x. At its peak, it does not change with x.
Integrated integrate_out(const Symbol& log_density, const Symbol& input) {
  const std::size_t size = input.size();
  const Symbol slope = autodiff::gradient(log_density, {&input, 1})[0];
  const std::vector<Symbol> at_zero = autodiff::substituted(
      std::array{slope, -autodiff::gradient(sum(slope, size), {&input, 1})[0]}, input, 0);
  const Symbol peak = with_slopes(at_zero[0] / at_zero[1], {});
  return {autodiff::substituted({&log_density, 1}, input, peak)[0] +
              sum(log_sqrt_two_pi - 0.5 * log(at_zero[1]), size),
          peak, at_zero[1]};
}

std::vector<plan::Operand> scalars_of(const analysis::Graph& graph, std::span<const analysis::Site> sites) {
  std::vector<plan::Operand> scalars;
  for (const analysis::Site site : sites) {
    const plan::Operand outcome = graph.outcome(site);
    for (std::uint32_t k = 0; k < outcome.width; ++k)
      scalars.push_back({outcome.reg, outcome.offset + k, 1, 0});
  }
  return scalars;
}

}  // namespace hunch::density
