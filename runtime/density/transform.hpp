// How each real site gets its value from free reals.
#pragma once

#include "runtime/analysis/graph.hpp"
#include "runtime/density/bijectors.hpp"
#include "runtime/engine/tracer.hpp"

namespace hunch::density {

using analysis::Site;
using analysis::Slice;

/// Adjacent scalars of one instruction's real sites, which get their values from free reals in one way.
struct Transform {
  enum class Form {
    bounded,  // each within its own bounds
    tied,     // whole simplexes or matrices
  };

  /// What its map reads.
  std::vector<plan::Operand> parameters(const analysis::Graph& graph) const;
  std::size_t free_size(const analysis::Graph& graph) const;
  Bounds bounds(const analysis::Graph& graph, const engine::Tracer& tracer) const;
  std::vector<Site> sites() const;
  /// One for each of its elements.
  std::vector<Transform> split() const;

  Form form;
  /// The elements that it is all or part of.
  Slice slice;
  /// Its `width` counts all its scalars.
  plan::Operand scalars;
  /// Of each; NaN where a bound depends on the arguments. Empty if there is no bound at all.
  std::vector<Interval> supports = {};
  /// Other scalars that a condition keeps it above, or below.
  std::vector<plan::Operand> above = {};
  std::vector<plan::Operand> below = {};
};

/// The plainest transforms for these real sites, in the order in which they can be drawn.
std::vector<Transform> transforms_of(const analysis::Graph& graph, std::span<const Site> sites);

/// Whether the density of these real sites has no jump, once the transforms have taken in the conditions that
/// they can.
bool is_continuous(const analysis::Graph& graph, std::span<const Site> sites);

}  // namespace hunch::density
