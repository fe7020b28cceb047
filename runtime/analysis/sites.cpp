// Finite ranges, groups and names of sites.
#include "runtime/analysis/sites.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace hunch::analysis {
std::optional<Interval> finite_range(const Graph& graph, Site site) {
  const stdlib::Signature& signature = graph.distribution(site).signature();
  if (!signature.discrete() || signature.rank > 0) return std::nullopt;
  const Interval support =
      plan::fixed_support(graph.code().plan(), graph.instruction(site.instruction), site.element);
  const Interval range{std::ceil(support.lower), std::floor(support.upper)};
  return range.upper - range.lower < most_enumerated && range.lower <= range.upper ? std::optional(range)
                                                                                   : std::nullopt;
}

void NameList::add(const std::string& name) {
  constexpr std::size_t most_names = 8;
  if (seen_.insert(name).second && names_.size() < most_names) names_.push_back(name);
}

std::string NameList::text() const {
  const std::size_t more = seen_.size() - names_.size();
  return fmt::format("{}{}", fmt::join(names_, ", "), more > 0 ? fmt::format(" and {} more", more) : "");
}

std::string names_of(const Graph& graph, std::span<const Site> sites) {
  NameList list;
  for (std::size_t s = 0; s < sites.size(); ++s) {
    if (s == 0 || sites[s].instruction != sites[s - 1].instruction) list.add(graph.name(sites[s]));
  }
  return list.text();
}

std::vector<std::vector<Site>> by_instruction(std::span<const Site> sites) {
  std::vector<Site> sorted(sites.begin(), sites.end());
  std::ranges::sort(sorted);
  std::vector<std::vector<Site>> groups;
  for (const Site site : sorted) {
    if (groups.empty() || groups.back()[0].instruction != site.instruction) groups.emplace_back();
    groups.back().push_back(site);
  }
  return groups;
}

const plan::Instruction* hidden_site(const Graph& graph) {
  for (const Slice& slice : graph.core()) {
    const plan::Instruction& instruction = graph.instruction(slice.instruction);
    if (!plan::is_control(instruction)) continue;
    const auto draws = [](const plan::Instruction& i) { return is_site(i) || i.is<plan::Propose>(); };
    if (const plan::Instruction* site = plan::find(graph.code().plan(), {&instruction, 1}, draws))
      return site;
  }
  return nullptr;
}

}  // namespace hunch::analysis
