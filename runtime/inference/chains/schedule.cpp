#include "runtime/inference/chains/schedule.hpp"

#include <fmt/format.h>

#include <map>
#include <set>

#include "compiler/passes/passes.hpp"
#include "runtime/inference/features.hpp"
#include "runtime/inference/stopping.hpp"
#include "stdlib/distributions/square_matrix.hpp"

namespace hunch::inference::chains {
namespace {

constexpr std::size_t most_names = 8;

bool has_atoms(const plan::Instruction& instruction) {
  return is_site(instruction) &&
         plan::distribution_of(instruction)->signature().geometry == stdlib::Geometry::atoms;
}

/// Whether no chain has a reason to refuse it, as far as that shows without a Graph.
bool is_plain(const Plan& plan) {
  const std::vector<plan::Instruction>& instructions = plan.main.instructions;
  if (std::ranges::any_of(instructions, plan::is_control) || std::ranges::any_of(instructions, has_atoms))
    return false;
  if (std::ranges::none_of(instructions, draws_improperly)) return true;
  const std::vector<bool> informed = passes::surely_before_evidence(plan);
  for (std::size_t i = 0; i < instructions.size(); ++i) {
    if (!informed[i] && draws_improperly(instructions[i])) return false;
  }
  return true;
}

/// Names without repeats, in the order they come.
class NameList {
 public:
  void add(const std::string& name) {
    if (seen_.insert(name).second && names_.size() < most_names) names_.push_back(name);
  }
  std::string text() const {
    const std::size_t more = seen_.size() - names_.size();
    return fmt::format("{}{}", fmt::join(names_, ", "), more > 0 ? fmt::format(" and {} more", more) : "");
  }

 private:
  std::set<std::string> seen_;
  std::vector<std::string> names_;
};

}  // namespace

std::shared_ptr<const Blanket> Schedule::blanket(std::span<const Site> sites) {
  budget_.poll();
  auto found = std::make_shared<Blanket>(graph_->blanket(sites));
  bytes_ += (found->all.capacity() + found->derived.capacity()) * sizeof(Slice);
  if (bytes_ > budget_.memory) throw budget_.too_much_memory(graph_->instruction(sites[0].instruction).where);
  return found;
}

Dependence& Schedule::trace(std::span<const Site> sites, Dependence::Unit unit) {
  budget_.poll();
  dependence_.trace(sites, unit);
  return dependence_;
}

std::vector<std::vector<Site>> Schedule::independent_groups(std::span<const Site> sites) {
  if (sites.size() == 1) return {{sites[0]}};
  const std::vector<Link::Reach> sets = trace(sites).reaches(dependence_.terms);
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

std::string Schedule::names(std::span<const Site> sites) const {
  NameList list;
  for (std::size_t s = 0; s < sites.size(); ++s) {
    if (s == 0 || sites[s].instruction != sites[s - 1].instruction) list.add(graph_->name(sites[s]));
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

std::string Schedule::explain() const {
  std::map<std::string_view, NameList> by_kind;
  for (const Entry& entry : entries_) by_kind[entry.how].add(entry.subject);
  for (const Slice& slice : graph_->tail()) {
    const plan::Instruction* site =
        plan::find(graph_->code().plan(), {&graph_->instruction(slice.instruction), 1}, is_site);
    if (site != nullptr && site->is<plan::Draw>())
      by_kind["drawn forward, since no evidence depends on it"].add(site->as<plan::Draw>()->name);
  }
  std::string text;
  for (const auto& [how, names] : by_kind) text += fmt::format("  {}: {}\n", names.text(), how);
  std::vector<std::string> notes = graph_->rewrites();
  notes.insert(notes.end(), notes_.begin(), notes_.end());
  if (!notes.empty()) text += fmt::format("\nrewrites:\n  {}\n", fmt::join(notes, "\n  "));
  for (const Entry& entry : entries_) text += entry.update->listing();
  return text;
}

std::vector<OptionSpec> chain_options() {
  return {{"samples", "How many draws to keep from each chain (5000)."},
          {"chains", "How many chains to run (4).", OptionSpec::Type::count, {1, 4096}},
          {"warmup",
           "Sweeps of each chain that tune it and are dropped (a fifth of the samples, from 1000 to 5000).",
           OptionSpec::Type::count,
           {0, largest_int}},
          error_option,
          {"evidence", "Whether to estimate the log evidence, by bridge sampling (false).",
           OptionSpec::Type::flag},
          {"lift", "Whether loops become array operations (true).", OptionSpec::Type::flag},
          {"links", "Whether inv_logit and exp in a parameter give way to its stable form (true).",
           OptionSpec::Type::flag}};
}

Rewrites rewrites_in(const Options& options) {
  const auto on = [&](std::string_view name) { return options.count(name, 1) != 0; };
  return {on("lift"), on("links"), on("statistics"), on("sum_out"), on("recentre"), on("integrate")};
}

std::optional<Fault> refusal(const Plan& plan, std::string_view method,
                             std::optional<plan::Propose::For> kept) {
  if (is_plain(plan)) return std::nullopt;
  const Graph graph(plan, kept);
  const Plan& pruned = graph.code().plan();
  const auto inside = [&](const Slice& slice, const plan::Test& test) {
    return plan::find(pruned, {&graph.instruction(slice.instruction), 1}, test);
  };
  const plan::Instruction* hidden = hidden_site(graph);
  if (hidden != nullptr && !kept)
    return Fault(
        hidden->where,
        fmt::format(
            "{} needs a fixed set of variables, but this one is under a random branch, loop or recursion",
            method));
  const auto needs_fixed_place = [](const plan::Instruction& i) {
    return i.is<plan::Propose>() || draws_improperly(i);
  };
  for (const Slice& slice : graph.core()) {
    if (const plan::Instruction* site = inside(slice, has_atoms))
      return Fault(site->where,
                   fmt::format("{} cannot move a censored variable onto its bounds and off them", method),
                   "draw it uncensored, and apply min and max");
    if (hidden == nullptr) continue;
    if (const plan::Instruction* site = inside(slice, &plan::Instruction::is<plan::Complete>))
      return Fault(
          site->where,
          fmt::format(
              "where the set of variables is random, {} needs each outcome observed whole or not at all",
              method));
    if (const plan::Instruction* site = inside(slice, needs_fixed_place);
        site != nullptr && site != &graph.instruction(slice.instruction))
      return Fault(site->where, fmt::format("under a random branch, loop or recursion, {} can have no {}",
                                            method, site->is<plan::Propose>() ? "'move'" : "improper prior"));
  }
  for (const Slice& slice : graph.tail()) {
    if (const plan::Instruction* site = inside(slice, draws_improperly)) {
      return Fault(site->where,
                   fmt::format("'{}' has no posterior: its prior is improper, and no evidence bears on it",
                               site->as<plan::Draw>()->name),
                   "give it a proper prior");
    }
  }
  return first_evidence(pruned) == nullptr
             ? refuse_improper(pruned, "without evidence, " + std::string(method))
             : std::nullopt;
}

}  // namespace hunch::inference::chains
