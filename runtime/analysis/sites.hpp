// Questions about the sites of a graph: their values, their groups and their names.
#pragma once

#include <set>

#include "runtime/analysis/graph.hpp"

namespace hunch::analysis {

/// An int with at most this many values is enumerated.
constexpr double most_enumerated = 128;

/// The values of a site, if they are few and the same in every state.
std::optional<Interval> finite_range(const Graph& graph, Site site);

/// Those of each instruction together.
std::vector<std::vector<Site>> by_instruction(std::span<const Site> sites);

/// A site or a `move` of the core that is under a random branch, loop or recursion; or null.
const plan::Instruction* hidden_site(const Graph& graph);

/// Names without repeats, in the order they come.
class NameList {
 public:
  void add(const std::string& name);
  /// The first few, and how many more there are.
  std::string text() const;

 private:
  std::set<std::string> seen_;
  std::vector<std::string> names_;
};

std::string names_of(const Graph& graph, std::span<const Site> sites);

}  // namespace hunch::analysis
