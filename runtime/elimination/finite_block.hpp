// Finite sites within a larger model, as tables that depend on the other sites.
#pragma once

#include "runtime/analysis/dependence.hpp"
#include "runtime/elimination/hidden_chain.hpp"
#include "runtime/engine/tracer.hpp"

namespace hunch::elimination {

using analysis::Dependence;
using analysis::Graph;
using analysis::Link;
using analysis::Site;
using analysis::Slice;

/// The terms of one instruction, as tables over the sites. No element depends on two sites of one colour, so
/// one evaluation for each joint state of the colours fills them all.
struct Probe {
  std::vector<Slice> slices;
  std::uint32_t instruction;
  /// Each site, and its colour.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> sites;
  std::vector<std::uint32_t> colour_sizes;
  std::size_t elements = 0;
  /// [setting][element]: where in the tables its term belongs. One past their end, if nowhere.
  std::vector<std::uint32_t> places;
  /// It depends on no other site.
  bool steady = true;
  /// A zero here may cut the states of these sites and others into parts.
  bool may_divide = false;
};

/// Counts through the joint states of the colours. False after the last.
inline bool next_setting(std::span<std::uint32_t> states, std::span<const std::uint32_t> sizes) {
  for (std::size_t c = 0; c < states.size(); ++c) {
    if (++states[c] < sizes[c]) return true;
    states[c] = 0;
  }
  return false;
}

/// The log weights of a block's factors, side by side, as sums of the elements of some symbols.
struct TracedTables {
  stdlib::Symbol joined() const;
  /// `width` symbols of `rows` elements. `places` has the symbol and the row of each entry of the tables, or
  /// a symbol past the last.
  std::vector<stdlib::Symbol> arranged(std::span<const std::pair<std::uint32_t, std::uint32_t>> places,
                                       std::size_t width, std::size_t rows) const;

  std::size_t size = 0;
  std::vector<stdlib::Symbol> terms;
  /// For each probe.
  std::vector<std::vector<stdlib::Sparse::Entry>> entries;
};

/// Finite sites, whose terms make a product of small tables.
struct FiniteBlock {
  /// Nothing if they are too tightly linked.
  static std::optional<FiniteBlock> of(Dependence& dependence, bool only_reals_outside);
  /// The same, over these values of each site.
  static std::optional<FiniteBlock> of(Dependence& dependence, bool only_reals_outside,
                                       std::span<const Interval> ranges);

  /// The tracer must know all other values that the terms read.
  TracedTables trace(engine::Tracer& tracer, const Graph& graph) const;
  /// If the sites are chains whose links all have the same table: those chains, and their log weights.
  std::optional<std::pair<HiddenChain, stdlib::Symbol>> as_chains(const TracedTables& tables) const;

  std::vector<plan::Operand> outcomes;
  std::vector<std::uint32_t> cells;
  std::vector<double> lowest;
  std::vector<std::uint32_t> sizes;
  std::vector<Probe> probes;
  std::shared_ptr<const Resampler> resampler;
  /// Each factor is on one site, the one of its number.
  bool independent = false;
  /// Empty unless the sites are chains.
  std::vector<HiddenChain::Step> steps;
  std::vector<Slice> derived;
  std::vector<Slice> all;
};

}  // namespace hunch::elimination
