// Finds the bounds of each real, from its support and from conditions, and groups reals that are alike.
#include "runtime/density/transform.hpp"

#include <cmath>
#include <map>

#include "compiler/passes/definitions.hpp"

namespace hunch::density {
namespace {

using plan::Operand;

/// The pairs (lower, higher) of scalars that every state of positive probability keeps in that order.
std::vector<std::pair<Operand, Operand>> inequalities_of(const analysis::Graph& graph) {
  std::vector<Operand> holding;
  for (const Slice& slice : graph.core()) {
    if (graph.instruction(slice.instruction).is<plan::Condition>())
      graph.for_each_read(slice, [&](Operand scalar) { holding.push_back(scalar); });
  }
  std::vector<std::pair<Operand, Operand>> pairs;
  if (holding.empty()) return pairs;
  const passes::Definitions definitions(graph.code().instructions());
  const auto original = [&](Operand scalar) {
    if (const plan::Instruction* pick = definitions.as<plan::Pick>(scalar))
      plan::for_each_input(*pick, scalar.offset - pick->result.offset,
                           [&](Operand source) { scalar = source; });
    return Operand{scalar.reg, scalar.offset, 1, 0};
  };
  std::vector<bool> seen(graph.cells());
  while (!holding.empty()) {
    const Operand scalar = original(holding.back());
    holding.pop_back();
    const std::size_t position = definitions.of(scalar.reg, scalar.offset);
    if (position == ir::none || seen[graph.cell(scalar)]) continue;
    seen[graph.cell(scalar)] = true;
    const plan::Instruction& source = graph.code().instructions()[position];
    const std::uint32_t element = scalar.offset - source.result.offset;
    using stdlib::Operation;
    const Operation operation = operation_of(source);
    const auto side = [&](std::size_t k) { return original(source.operands[k].from(element)); };
    if (operation == Operation::logical_and || fold_of(source) == Operation::logical_and)
      graph.for_each_read({static_cast<std::uint32_t>(position), element, 1},
                          [&](Operand input) { holding.push_back(input); });
    if (operation == Operation::less) pairs.emplace_back(side(0), side(1));
    if (operation == Operation::greater) pairs.emplace_back(side(1), side(0));
  }
  return pairs;
}

struct Limits {
  Interval fixed;
  std::vector<Operand> above;
  std::vector<Operand> below;
  std::size_t inequalities = 0;
};

/// Of two scalars in an inequality, the one that is drawn later gets the bound.
std::map<std::uint32_t, Limits> limits_by_cell(const analysis::Graph& graph, std::span<const Site> sites) {
  std::map<std::uint32_t, Limits> limits;
  const auto pairs = inequalities_of(graph);
  std::map<Site, std::size_t> ordinals;
  for (std::size_t s = 0; s < sites.size() && !pairs.empty(); ++s) ordinals.emplace(sites[s], s + 1);
  const auto turn = [&](Operand scalar) -> std::optional<std::pair<std::size_t, std::uint32_t>> {
    if (scalar.is_fixed()) return std::pair(0, 0);
    const std::optional<Site> site = graph.site_of(scalar);
    return site && ordinals.contains(*site) ? std::optional(std::pair(ordinals[*site], scalar.offset))
                                            : std::nullopt;
  };
  const auto value = [&](Operand scalar) { return *graph.code().plan().values(scalar); };
  for (const auto& [low, high] : pairs) {
    if (!turn(low) || !turn(high) || turn(low) == turn(high)) continue;
    const bool from_below = turn(low) < turn(high);
    Limits& own = limits[graph.cell(from_below ? high : low)];
    ++own.inequalities;
    if (low.is_fixed())
      own.fixed.lower = std::max(own.fixed.lower, value(low));
    else if (high.is_fixed())
      own.fixed.upper = std::min(own.fixed.upper, value(high));
    else
      from_below ? own.above.push_back(low) : own.below.push_back(high);
  }
  return limits;
}

/// As `fixed_support`, but a bound that is infinite at some plain arguments counts as open.
Interval support_of(const analysis::Graph& graph, Site site) {
  const plan::Plan& plan = graph.code().plan();
  const plan::Instruction& draw = graph.instruction(site.instruction);
  const stdlib::Distribution& distribution = graph.distribution(site);
  if (distribution.signature().periodic) return {};
  const Interval known = plan::fixed_support(plan, draw, site.element);
  if (!std::isnan(known.lower) && !std::isnan(known.upper)) return known;
  if (distribution.signature().rank > 0) return known.or_open();
  std::vector<double> plain(draw.operands.size());
  std::vector<stdlib::Column> columns;
  for (const Operand& operand : draw.operands) {
    const double* tried = &(plain[columns.size()] = static_cast<double>(columns.size() + 1));
    columns.push_back({operand.is_fixed() ? plan.values(operand.from(site.element)) : tried, false,
                       operand.width, operand.is_fixed() ? 1U : 0U});
  }
  const Interval seen = distribution.support(stdlib::Arguments(columns));
  return {std::isinf(seen.lower) ? seen.lower : known.lower,
          std::isinf(seen.upper) ? seen.upper : known.upper};
}

int bound_kind(double bound) { return std::isnan(bound) ? 0 : std::isinf(bound) ? 1 : 2; }
bool are_alike(Interval a, Interval b) {
  return bound_kind(a.lower) == bound_kind(b.lower) && bound_kind(a.upper) == bound_kind(b.upper);
}

}  // namespace

std::vector<Transform> transforms_of(const analysis::Graph& graph, std::span<const Site> sites) {
  std::map<std::uint32_t, Limits> limits = limits_by_cell(graph, sites);
  std::vector<Transform> transforms;
  std::map<std::uint32_t, std::size_t> open;  // by instruction
  const auto add = [&](Site site, Transform transform) {
    const auto [entry, fresh] = open.try_emplace(site.instruction, transforms.size());
    const auto is_linked = [](const Transform& one) { return !one.above.empty() || !one.below.empty(); };
    if (Transform* last = fresh ? nullptr : &transforms[entry->second];
        last != nullptr && !is_linked(*last) && !is_linked(transform) &&
        last->scalars.offset + last->scalars.width == transform.scalars.offset &&
        (transform.supports.empty() || are_alike(last->supports[0], transform.supports[0]))) {
      last->slice.count = site.element + 1 - last->slice.first;
      last->scalars.width += transform.scalars.width;
      last->supports.insert(last->supports.end(), transform.supports.begin(), transform.supports.end());
      return;
    }
    entry->second = transforms.size();
    transforms.push_back(std::move(transform));
  };
  for (const Site site : sites) {
    const Operand outcome = graph.outcome(site);
    const Slice slice{site.instruction, site.element, 1};
    if (graph.distribution(site).signature().tied()) {
      add(site, {Transform::Form::tied, slice, {outcome.reg, outcome.offset, outcome.width, 0}});
      continue;
    }
    const Interval support = support_of(graph, site);
    for (const std::uint32_t k : graph.free_components(site)) {
      const auto found =
          graph.distribution(site).signature().periodic ? limits.end() : limits.find(graph.cell(outcome) + k);
      Limits own = found == limits.end() ? Limits() : std::move(found->second);
      const Interval both{std::max(support.lower, own.fixed.lower),
                          std::min(support.upper, own.fixed.upper)};  // NaN stays
      add(site, {Transform::Form::bounded,
                 slice,
                 {outcome.reg, outcome.offset + k, 1, 0},
                 {both},
                 std::move(own.above),
                 std::move(own.below)});
    }
  }
  for (Transform& transform : transforms) {
    if (!transform.supports.empty() && are_alike(transform.supports[0], {})) transform.supports = {};
  }
  return transforms;
}

bool is_continuous(const analysis::Graph& graph, std::span<const Site> sites) {
  std::size_t jumps = 0;
  for (const Slice& slice : graph.core()) jumps += graph.can_jump(slice) ? slice.count : 0;
  for (const auto& [cell, limits] : limits_by_cell(graph, sites))
    jumps -= std::min(jumps, limits.inequalities);
  return jumps == 0;
}

std::vector<Operand> Transform::parameters(const analysis::Graph& graph) const {
  std::vector<Operand> all = above;
  all.insert(all.end(), below.begin(), below.end());
  if (supports.empty() || !(std::isnan(supports[0].lower) || std::isnan(supports[0].upper))) return all;
  for (const Operand& operand : graph.instruction(slice.instruction).operands) {
    for (std::uint32_t k = 0; k < operand.extent(slice.count) && !operand.is_fixed(); ++k)
      all.push_back({operand.reg, operand.from(slice.first).offset + k, 1, 0});
  }
  return all;
}

std::size_t Transform::free_size(const analysis::Graph& graph) const {
  if (form != Form::tied) return scalars.width;
  return slice.count * density::free_size(graph.distribution({slice.instruction, 0}).signature().geometry,
                                          scalars.width / slice.count);
}

Bounds Transform::bounds(const analysis::Graph& graph, const engine::Tracer& tracer) const {
  const plan::Instruction& draw = graph.instruction(slice.instruction);
  const auto side = [&](double Interval::*which, Symbol stdlib::Ends<Symbol>::*traced) {
    if (supports.empty()) return Symbol(Interval().*which);
    std::vector<double> fixed(supports.size());
    std::ranges::transform(supports, fixed.begin(), which);
    if (!std::isnan(fixed[0])) return Symbol(std::move(fixed));
    return plan::distribution_of(draw)->trace_support(tracer.read(draw.operands, slice.first, slice.count)).*
           traced;
  };
  Bounds both{side(&Interval::lower, &stdlib::Ends<Symbol>::lower),
              side(&Interval::upper, &stdlib::Ends<Symbol>::upper)};
  for (const Operand& other : above) both.lower = maximum(both.lower, tracer.read(other).values);
  for (const Operand& other : below) both.upper = minimum(both.upper, tracer.read(other).values);
  return both;
}

std::vector<Site> Transform::sites() const {
  std::vector<Site> sites(slice.count);
  for (std::uint32_t e = 0; e < sites.size(); ++e) sites[e] = {slice.instruction, slice.first + e};
  return sites;
}

std::vector<Transform> Transform::split() const {
  if (slice.count != scalars.width) return {*this};
  std::vector<Transform> parts;
  for (std::uint32_t e = 0; e < slice.count; ++e)
    parts.push_back({form,
                     {slice.instruction, slice.first + e, 1},
                     {scalars.reg, scalars.offset + e, 1, 0},
                     supports.empty() ? supports : std::vector{supports[e]},
                     above,
                     below});
  return parts;
}

}  // namespace hunch::density
