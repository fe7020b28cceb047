// Runs the slices of a graph on a tracer.
#include "runtime/density/terms.hpp"

#include <algorithm>
#include <set>

namespace hunch::density {

using analysis::Slice;
using stdlib::Symbol;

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
