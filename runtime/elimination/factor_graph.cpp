// Eliminates a factor graph, and finds the statement to blame if its weight is 0.
#include "runtime/elimination/factor_graph.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace hunch::elimination {
namespace {

Elimination eliminated(Sizes sizes, std::span<const Table> factors, double most_entries, const Budget& budget,
                       Combination how = Combination::sum) {
  std::optional<BucketTree> tree = plan_elimination(sizes, factors, most_entries);
  if (!tree)
    throw Intractable({}, fmt::format("the variables are so tightly linked that summing them out needs "
                                      "tables of more than {:.3g} entries",
                                      most_entries));
  return {*std::move(tree), sizes, factors, budget, how};
}

}  // namespace

double FactorGraph::log_total(std::size_t count, const Table* extra, double most_entries,
                              const Budget& budget) const {
  std::vector<Table> some(factors.begin(), factors.begin() + static_cast<std::ptrdiff_t>(count));
  if (extra != nullptr) some.push_back(*extra);
  return eliminated(sizes, some, most_entries, budget).log_total();
}

Elimination FactorGraph::eliminate(double most_entries, const Budget& budget, Combination how) const {
  Elimination result = eliminated(sizes, factors, most_entries, budget, how);
  if (result.log_total() > -infinity) return result;
  std::size_t possible = 0;
  for (std::size_t impossible = factors.size(); possible + 1 < impossible;) {
    const std::size_t middle = (possible + impossible) / 2;
    (log_total(middle, nullptr, most_entries, budget) > -infinity ? possible : impossible) = middle;
  }
  throw Fault(places[possible], "the evidence is impossible: no state of the model gets past this");
}

}  // namespace hunch::elimination
