// Colours the sites of a block, and traces its terms once for each joint state of the colours.
#include "runtime/elimination/finite_block.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "compiler/autodiff/substitution.hpp"
#include "runtime/analysis/sites.hpp"

namespace hunch::elimination {
namespace {

class FiniteBuilder {
 public:
  FiniteBuilder(Dependence& dependence, bool only_reals_outside)
      : dependence_(dependence),
        graph_(dependence.graph),
        only_reals_outside_(only_reals_outside),
        sets_(dependence.reaches(dependence.terms)) {}

  std::optional<FiniteBlock> build(std::span<const Interval> ranges) && {
    if (sets_.back() == Dependence::wide) return std::nullopt;
    double states = 0;
    for (const Site site : dependence_.sites) {
      const Interval range = ranges[block_.sizes.size()];
      block_.cells.push_back(graph_.cell(block_.outcomes.emplace_back(graph_.outcome(site))));
      block_.lowest.push_back(range.lower);
      states += block_.sizes.emplace_back(static_cast<std::uint32_t>(range.upper - range.lower) + 1);
    }
    std::vector<Table> factors;
    for (const Link::Reach reach : sets_) {
      factors.push_back({{dependence_.members(reach).begin(), dependence_.members(reach).end()}, {}});
      if (joint_size(factors.back().scope, block_.sizes) > most_settings) return std::nullopt;
    }
    std::optional<BucketTree> tree =
        plan_elimination(block_.sizes, factors, most_settings + analysis::most_enumerated * states);
    if (!tree) return std::nullopt;
    block_.resampler = std::make_shared<Resampler>(*tree, block_.sizes, factors);
    block_.independent =
        factors.size() == block_.sizes.size() &&
        std::ranges::all_of(factors, [](const Table& factor) { return factor.scope.size() == 1; });
    if (!block_.independent)
      block_.steps = HiddenChain::steps_of(factors, block_.sizes, *block_.resampler).value_or(block_.steps);
    const std::span<const Slice> terms = dependence_.terms;
    for (std::size_t first = 0, end = 0; first < terms.size(); first = end) {
      while (end < terms.size() && terms[end].instruction == terms[first].instruction) ++end;
      if (!add_probe(terms.subspan(first, end - first))) return std::nullopt;
    }
    block_.derived = dependence_.blanket.derived;
    block_.all = dependence_.blanket.all;
    return std::move(block_);
  }

 private:
  static constexpr double most_settings = 4096;
  static constexpr double most_places = 1 << 26;

  bool add_probe(std::span<const Slice> terms) {
    Probe probe{dependence_.feeding(terms), terms[0].instruction};
    probe.slices.insert(probe.slices.end(), terms.begin(), terms.end());
    std::vector<Link::Reach> reaches;
    for (const Slice& slice : terms) {
      for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e) {
        const Link link = dependence_.link(slice.instruction, e);
        reaches.push_back(link.reach);
        probe.steady = probe.steady && !link.outside;
      }
    }
    const auto colours = dependence_.colours(Dependence::distinct(reaches));
    probe.sites.assign(colours.begin(), colours.end());
    for (const auto& [site, colour] : colours) {
      probe.colour_sizes.resize(std::max<std::size_t>(probe.colour_sizes.size(), colour + 1));
      probe.colour_sizes[colour] = std::max(probe.colour_sizes[colour], block_.sizes[site]);
    }
    probe.elements = reaches.size();
    double settings = 1;
    for (const std::uint32_t size : probe.colour_sizes) settings *= size;
    if (settings > most_settings) return false;
    places_ += settings * static_cast<double>(probe.elements);
    if (places_ > most_places) return false;
    std::vector<std::uint32_t> colour_of(
        colours.empty() ? 0 : colours.rbegin()->first - colours.begin()->first + 1);
    for (const auto& [site, colour] : colours) colour_of[site - colours.begin()->first] = colour;
    std::vector<std::size_t> starts(reaches.size());
    std::ranges::transform(reaches, starts.begin(), [&](Link::Reach reach) {
      return block_.resampler->start_of(
          static_cast<std::size_t>(std::ranges::lower_bound(sets_, reach) - sets_.begin()));
    });
    std::vector<std::uint32_t> states(probe.colour_sizes.size());
    do {
      const auto moved = states.size() - static_cast<std::size_t>(std::ranges::count(states, 0U));
      for (std::size_t e = 0; e < reaches.size(); ++e) {
        // It counts in the one setting in which the colours that it lacks are at their first state.
        std::size_t place = 0;
        std::size_t own_moved = 0;
        bool exists = true;
        for (const std::uint32_t site : dependence_.members(reaches[e])) {
          const std::uint32_t state = states[colour_of[site - colours.begin()->first]];
          place = place * block_.sizes[site] + state;
          own_moved += state > 0 ? 1 : 0;
          exists = exists && state < block_.sizes[site];
        }
        probe.places.push_back(static_cast<std::uint32_t>(
            exists && own_moved == moved ? starts[e] + place : block_.resampler->size()));
      }
    } while (next_setting(states, probe.colour_sizes));
    probe.may_divide = !probe.steady && !has_fixed_zeros(terms[0]);
    block_.probes.push_back(std::move(probe));
    return true;
  }

  /// Whether only the analysed sites can make the term 0, as a rate of z · λ does.
  bool has_fixed_zeros(Slice slice) const {
    const plan::Instruction& term = graph_.instruction(slice.instruction);
    if (!only_reals_outside_ || graph_.has_steps(slice.instruction) || !is_library_term(term)) return false;
    // A bound may follow the analysed sites, as the trials of a binomial do. Any value shows that.
    static constexpr double some_value = 1;
    std::vector<stdlib::Column> columns = plan::fixed_arguments(graph_.code().plan(), term, slice.first);
    for (std::size_t p = 0; p < columns.size(); ++p) {
      const plan::Operand argument = plan::arguments_of(term)[p];
      if (!argument.is_fixed() &&
          !dependence_.link({argument.reg, argument.offset, argument.extent(term.count), 0}).outside)
        columns[p].data = &some_value;
    }
    const Interval support = plan::distribution_of(term)->support(stdlib::Arguments(columns));
    return !std::isnan(support.lower) && !std::isnan(support.upper) && !traits_of(term).has_gaps;
  }

  Dependence& dependence_;
  const Graph& graph_;
  bool only_reals_outside_;
  std::vector<Link::Reach> sets_;
  FiniteBlock block_;
  double places_ = 0;
};

}  // namespace

std::optional<FiniteBlock> FiniteBlock::of(Dependence& dependence, bool only_reals_outside) {
  std::vector<Interval> ranges(dependence.sites.size());
  std::ranges::transform(dependence.sites, ranges.begin(),
                         [&](Site site) { return *finite_range(dependence.graph, site); });
  return of(dependence, only_reals_outside, ranges);
}

std::optional<FiniteBlock> FiniteBlock::of(Dependence& dependence, bool only_reals_outside,
                                           std::span<const Interval> ranges) {
  return FiniteBuilder(dependence, only_reals_outside).build(ranges);
}

TracedTables FiniteBlock::trace(engine::Tracer& tracer, const Graph& graph) const {
  TracedTables tables{resampler->size()};
  for (const Probe& probe : probes) {
    std::vector<stdlib::Sparse::Entry>& entries = tables.entries.emplace_back();
    std::vector<std::uint32_t> states(probe.colour_sizes.size());
    const std::uint32_t* place = probe.places.data();
    do {
      for (const auto& [s, colour] : probe.sites)
        tracer.set(outcomes[s], lowest[s] + std::min(states[colour], sizes[s] - 1));
      for (const Slice& slice : probe.slices) {
        const stdlib::Symbol weights =
            tracer.run(graph.instruction(slice.instruction), slice.first, slice.count);
        if (slice.instruction != probe.instruction) continue;
        for (std::uint32_t e = 0; e < slice.count; ++e, ++place) {
          if (*place < tables.size)
            entries.push_back({*place, {static_cast<std::uint32_t>(tables.terms.size()), e}});
        }
        tables.terms.push_back(weights);
      }
    } while (next_setting(states, probe.colour_sizes));
  }
  return tables;
}

std::optional<std::pair<HiddenChain, stdlib::Symbol>> FiniteBlock::as_chains(
    const TracedTables& tables) const {
  constexpr std::uint32_t none = HiddenChain::none;
  if (steps.empty()) return std::nullopt;
  const std::uint32_t states = sizes[0];
  std::vector<std::pair<std::uint32_t, std::uint32_t>> own(tables.size, {none, 0});
  auto links = own;
  std::uint32_t linked = 0;
  for (std::uint32_t t = 0; t < steps.size(); linked += steps[t++].link != none ? 1 : 0) {
    for (std::uint32_t k = 0; k < states && steps[t].own != none; ++k) own[steps[t].own + k] = {k, t};
    for (std::uint32_t i = 0; i < states * states && steps[t].link != none; ++i)
      links[steps[t].link + i] = {i, linked};
  }
  // Each setting of the probes has computed the table anew. Merged, equal entries are one scalar.
  TracedTables shared = tables;
  shared.terms = autodiff::merged(tables.terms);
  std::vector<stdlib::Symbol> parts = shared.arranged(own, states, steps.size());
  std::vector<std::size_t> lengths(states, steps.size());
  for (const stdlib::Symbol& entry : shared.arranged(links, std::size_t{states} * states, linked)) {
    if (parts.emplace_back(entry).size() > 1) return std::nullopt;
    lengths.push_back(1);
  }
  const HiddenChain chains(steps, states, resampler);
  return std::pair(chains, expanded(joined(parts, lengths), chains.size()));
}

/// A term with an element for each row is added as it is. Smaller ones are gathered first.
std::vector<stdlib::Symbol> TracedTables::arranged(
    std::span<const std::pair<std::uint32_t, std::uint32_t>> places, std::size_t width,
    std::size_t rows) const {
  std::vector<stdlib::Symbol> sums(width);
  std::array<std::vector<std::vector<stdlib::Sparse::Entry>>, 2> waiting{
      std::vector<std::vector<stdlib::Sparse::Entry>>(width), {}};
  const auto add = [&](std::vector<std::vector<stdlib::Sparse::Entry>>& lists) {
    for (std::size_t k = 0; k < width; ++k)
      sums[k] = sums[k] + linear_map(terms, stdlib::Sparse::of(rows, lists[k]));
  };
  for (const std::vector<stdlib::Sparse::Entry>& some : entries) {
    const bool is_whole = some.size() >= width * rows;
    auto& lists = waiting.at(is_whole ? 1 : 0);
    if (is_whole) lists.assign(width, {});
    for (const stdlib::Sparse::Entry& entry : some) {
      if (const auto [k, row] = places[entry.row]; k < width) lists[k].push_back({row, entry.column});
    }
    if (is_whole) add(lists);
  }
  add(waiting[0]);
  return sums;
}

stdlib::Symbol TracedTables::joined() const {
  std::vector<stdlib::Sparse::Entry> all;
  for (const auto& some : entries) all.insert(all.end(), some.begin(), some.end());
  return linear_map(terms, stdlib::Sparse::of(size, all));
}

}  // namespace hunch::elimination
