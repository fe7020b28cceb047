// Groups sites for the planners, and describes a schedule for `explain`.
#include "runtime/inference/mcmc/schedule.hpp"

#include <fmt/format.h>

#include <map>
#include <set>

#include "stdlib/distributions/square_matrix.hpp"

namespace hunch::inference::mcmc {

std::shared_ptr<const Blanket> Schedule::blanket(std::span<const Site> sites) {
  budget_.poll();
  auto found = std::make_shared<Blanket>(graph_->blanket(sites));
  bytes_ += (found->all.capacity() + found->derived.capacity()) * sizeof(Slice);
  if (bytes_ > budget_.memory) throw budget_.too_much_memory(graph_->instruction(sites[0].instruction).where);
  return found;
}

Dependence& Schedule::analyse(std::span<const Site> sites, Dependence::Unit unit) {
  budget_.poll();
  dependence_.analyse(sites, unit);
  return dependence_;
}

std::vector<std::vector<Site>> Schedule::independent_groups(std::span<const Site> sites) {
  if (sites.size() == 1) return {{sites[0]}};
  const std::vector<Link::Reach> sets = analyse(sites).reaches(dependence_.terms);
  const bool all_linked = sets.back() == Dependence::wide;
  const auto colours = dependence_.colours(all_linked ? std::span<const Link::Reach>() : sets);
  std::vector<std::vector<Site>> groups;
  for (std::uint32_t s = 0; s < sites.size(); ++s) {
    const std::size_t colour = all_linked ? s : colours.at(s);
    groups.resize(std::max(groups.size(), colour + 1));
    groups[colour].push_back(sites[s]);
  }
  return groups;
}

std::vector<std::vector<Site>> Schedule::line_groups(std::span<const Site> sites) {
  if (graph_->instruction(sites[0].instruction).is<plan::Draw>()) return independent_groups(sites);
  std::vector<std::vector<Site>> groups(sites.size());
  std::ranges::transform(sites, groups.begin(), [](Site site) { return std::vector{site}; });
  return groups;
}

std::vector<std::uint32_t> Schedule::components(Site site) const {
  using stdlib::Geometry;
  const Geometry geometry = graph_->distribution(site).signature().geometry;
  const std::uint32_t width = graph_->outcome(site).width;
  const std::size_t order = stdlib::order_of(width);
  const auto is_free = [&](std::uint32_t k) {
    if (geometry == Geometry::covariance) return k % order <= k / order;
    if (geometry == Geometry::correlation) return k % order < k / order;
    return geometry == Geometry::interval || width > 1;
  };
  std::vector<std::uint32_t> all = graph_->free_components(site);
  std::erase_if(all, std::not_fn(is_free));
  return all;
}

density::Target Schedule::target(std::span<const Site> sites, const density::Rewrites& rewrites,
                                 density::Target::Use use) {
  density::Target made = density::target_of(*graph_, sites, budget_, rewrites, use);
  notes_.insert(notes_.end(), made.notes.begin(), made.notes.end());
  return made;
}

std::string Schedule::explain() const {
  std::map<std::string_view, analysis::NameList> by_kind;
  for (const Entry& entry : entries_) by_kind[entry.how].add(entry.subject);
  for (const Slice& slice : graph_->tail()) {
    const plan::Instruction* site =
        plan::find(graph_->code().plan(), {&graph_->instruction(slice.instruction), 1}, plan::is_site);
    if (site != nullptr && site->is<plan::Draw>())
      by_kind["drawn forward, since no evidence depends on it"].add(site->as<plan::Draw>()->name);
  }
  std::string text;
  for (const auto& [how, names] : by_kind) text += fmt::format("  {}: {}\n", names.text(), how);
  std::vector<std::string> notes = graph_->rewrites();
  notes.insert(notes.end(), notes_.begin(), notes_.end());
  if (!notes.empty()) text += fmt::format("\nrewrites:\n  {}\n", fmt::join(notes, "\n  "));
  for (const std::string& caveat : caveats_) text += fmt::format("\nnote: {}\n", caveat);
  for (const Entry& entry : entries_) text += entry.update->listing();
  return text;
}

}  // namespace hunch::inference::mcmc
