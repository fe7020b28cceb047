// Finds the values that must be computed again after a move.
#include "runtime/density/derived.hpp"

namespace hunch::density {
namespace {

/// The part of the core that the results are computed from.
std::vector<Slice> feeding_results(const analysis::Graph& graph) {
  std::vector<plan::Operand> read;
  for (const plan::Output& output : graph.code().plan().outputs) {
    read.push_back(output.value);
    if (output.given && !output.given->is_fixed()) read.push_back(*output.given);
  }
  for (const Slice& slice : graph.tail())
    graph.for_each_read(slice, [&](plan::Operand scalar) { read.push_back(scalar); });
  return graph.feeding(read);
}

bool is_among(Site element, std::span<const Slice> sorted) {
  const auto after = std::ranges::upper_bound(sorted, Slice{element.instruction, element.element, ~0U});
  return after != sorted.begin() && after[-1].instruction == element.instruction &&
         element.element < after[-1].first + after[-1].count;
}

/// The elements of `slices` that compute values, and are not among `others`.
std::vector<Slice> values_among(const analysis::Graph& graph, std::span<const Slice> slices,
                                std::span<const Slice> others) {
  std::vector<Slice> left;
  for (const Slice& slice : slices) {
    const plan::Instruction& instruction = graph.instruction(slice.instruction);
    for (std::uint32_t e = slice.first;
         e < slice.first + slice.count && !plan::is_site(instruction) && instruction.result.width > 0; ++e) {
      if (!is_among({slice.instruction, e}, others)) analysis::append(left, {slice.instruction, e});
    }
  }
  return left;
}

}  // namespace

Derived derived_from(const analysis::Graph& graph, const Target& target) {
  const std::vector<Slice> needed =
      target.shared || target.density->has_context() ? graph.core() : feeding_results(graph);
  const bool redraws = std::ranges::any_of(target.summed, [&](Site site) { return is_among(site, needed); });
  return {values_among(graph, redraws ? graph.core() : needed,
                       target.block ? std::span(target.block->derived) : std::span<const Slice>()),
          redraws};
}

}  // namespace hunch::density
