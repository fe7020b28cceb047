// Checks the `move` statements, and gives all other sites walks.
#include "runtime/inference/metropolis/planner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "runtime/analysis/features.hpp"
#include "runtime/inference/gibbs/gap_crossing.hpp"
#include "runtime/inference/mcmc/exchange.hpp"
#include "runtime/inference/metropolis/tuning.hpp"
#include "runtime/inference/metropolis/updates.hpp"

namespace hunch::inference::metropolis {
namespace {

using plan::Operand;

/// The site that a `move` sets this scalar of.
Site target_of(const Graph& graph, const plan::Instruction& statement, Operand scalar) {
  const std::optional<Site> site = graph.site_of(scalar);
  const std::uint32_t component = site ? scalar.offset - graph.outcome(*site).offset : 0;
  if (!site || std::ranges::count(graph.free_components(*site), component) == 0)
    throw Fault(statement.where, "a move needs an unobserved variable that is drawn above it");
  const stdlib::Signature& prior = graph.distribution(*site).signature();
  const stdlib::Signature& offered = plan::distribution_of(statement)->signature();
  const bool whole = !prior.tied() || graph.outcome(*site).width == statement.as<plan::Propose>()->width;
  if (prior.discrete() != offered.discrete() || prior.geometry != offered.geometry || !whole) {
    throw Fault(statement.where,
                fmt::format("{} cannot be a move for {}: their outcomes are of different kinds", offered.name,
                            prior.name));
  }
  return *site;
}

std::vector<Move> moves_in(const Graph& graph) {
  std::vector<Move> all;
  for (const Slice& slice : graph.core()) {
    const plan::Instruction& statement = graph.instruction(slice.instruction);
    const auto* move = statement.as<plan::Propose>();
    if (move == nullptr) continue;
    std::uint32_t scalars = 0;
    for (const Operand& piece :
         std::span(statement.operands).subspan(move->distribution->signature().parameters.size())) {
      for (std::uint32_t k = 0; k < piece.width; ++k, ++scalars) {
        if (scalars % move->width == 0) all.push_back({{slice.instruction, scalars / move->width}, {}});
        target_of(graph, statement,
                  all.back().targets.emplace_back(Operand{piece.reg, piece.offset + k, 1, 0}));
      }
    }
  }
  return all;
}

/// Returns the sites of which they move every component.
std::set<Site> add_moves(Schedule& schedule) {
  const Graph& graph = schedule.graph();
  std::map<Site, std::set<std::uint32_t>> scalars;
  for (const Move& move : moves_in(graph)) {
    std::vector<Site> sites;
    for (const Operand& scalar : move.targets)
      scalars[sites.emplace_back(*graph.site_of(scalar))].insert(scalar.offset);
    auto update = user_move(move, schedule.blanket(sites));
    update->must_move = !graph.distribution(move.statement).signature().discrete();
    schedule.add(std::move(update), schedule.names(sites), "its 'move' statement");
  }
  std::set<Site> moved;
  for (const auto& [site, offsets] : scalars) {
    if (offsets.size() == graph.free_components(site).size()) moved.insert(site);
  }
  return moved;
}

/// The block takes the smallest arrays first: those are the variables that all others depend on.
void add_walks(Schedule& schedule, std::span<const Site> sites) {
  const Graph& graph = schedule.graph();
  std::vector<std::vector<Site>> arrays = by_instruction(sites);
  for (const std::vector<Site>& alike : arrays) {
    for (const std::vector<Site>& group : schedule.line_groups(alike))
      schedule.add(random_walk(schedule, group), graph.name(group[0]), "a random walk");
  }
  const auto size_of = [&](const std::vector<Site>& alike) {
    return alike.size() * graph.outcome(alike[0]).width;
  };
  std::ranges::stable_sort(arrays, {}, size_of);
  std::vector<Site> block;
  std::size_t size = 0;
  for (const std::vector<Site>& alike : arrays) {
    const stdlib::Signature& signature = graph.distribution(alike[0]).signature();
    if (signature.discrete() || signature.tied() || size + size_of(alike) > block_tuning.largest) continue;
    size += size_of(alike);
    block.insert(block.end(), alike.begin(), alike.end());
  }
  if (size > 1)
    schedule.add(block_walk(schedule, block), "(" + schedule.names(block) + ")",
                 "a joint walk, with a covariance from warm-up");
}

}  // namespace

void plan_metropolis(Schedule& schedule) {
  const Graph& graph = schedule.graph();
  if (hidden_site(graph) != nullptr) {
    schedule.add(reversible_jump(graph, moves_in(graph)), "the trace",
                 "reversible jumps, since the set of variables is random");
    return;
  }
  const std::set<Site> moved = add_moves(schedule);
  std::vector<Site> walking = graph.sites();
  std::erase_if(walking, [&](Site site) { return moved.contains(site); });
  add_walks(schedule, walking);
  gibbs::plan_gap_crossings(schedule, walking);
  mcmc::plan_exchanges(schedule, walking);
  // Discrete variables that agree with each other can seldom move one at a time.
  const auto is_discrete = [&](Site site) { return graph.distribution(site).signature().discrete(); };
  if (moved.empty() && std::ranges::count_if(graph.sites(), is_discrete) > 1 &&
      plan::find(graph.code().plan(), analysis::lacks_prior) == nullptr) {
    schedule.add(redraw(), "all at once", "a proposal from the prior");
  }
}

}  // namespace hunch::inference::metropolis
