// The greedy min-fill order, and its buckets.
#include "runtime/elimination/bucket_tree.hpp"

#include <algorithm>
#include <limits>
#include <queue>

#include "stdlib/base/stop.hpp"

namespace hunch::elimination {
namespace {

/// The graph that joins variables which share a factor, as elimination wears it down.
class Neighbours {
 public:
  Neighbours(Sizes sizes, std::span<const Table> factors)
      : sizes_(sizes), lists_(sizes.size()), degrees_(sizes.size()), gone_(sizes.size()) {
    for (const Table& factor : factors) {
      for (const std::uint32_t a : factor.scope)
        std::ranges::copy_if(factor.scope, std::back_inserter(lists_[a]),
                             [a](std::uint32_t b) { return b != a; });
    }
    for (std::size_t v = 0; v < lists_.size(); ++v) {
      std::ranges::sort(lists_[v]);
      lists_[v].erase(std::unique(lists_[v].begin(), lists_[v].end()), lists_[v].end());
      degrees_[v] = lists_[v].size();
    }
  }

  /// The weight of the edges that removing the variable would add, and then the size of its table.
  std::pair<double, double> cost(std::uint32_t variable) {
    constexpr std::size_t hopeless_degree = 40;
    if (degrees_[variable] > hopeless_degree)
      return {std::numeric_limits<double>::infinity(), static_cast<double>(degrees_[variable])};
    const Scope& around = live(variable);
    double fill = 0;
    for (auto a = around.begin(); a != around.end(); ++a) {
      Stoppable::count(around.size());
      for (auto b = a + 1; b != around.end(); ++b)
        fill += std::ranges::binary_search(lists_[*a], *b) ? 0 : static_cast<double>(sizes_[*a]) * sizes_[*b];
    }
    return {fill, joint_size(around, sizes_) * sizes_[variable]};
  }

  const Scope& live(std::uint32_t variable) {
    std::erase_if(lists_[variable], [&](std::uint32_t other) { return gone_[other] != 0; });
    return lists_[variable];
  }

  /// Joins its neighbours to each other.
  void remove(std::uint32_t variable) {
    gone_[variable] = 1;
    for (const std::uint32_t a : live(variable)) {
      --degrees_[a];
      for (const std::uint32_t b : lists_[variable]) {
        const auto place = std::ranges::lower_bound(lists_[a], b);
        if (a == b || (place != lists_[a].end() && *place == b)) continue;
        lists_[a].insert(place, b);
        ++degrees_[a];
      }
    }
  }
  bool gone(std::uint32_t variable) const { return gone_[variable] != 0; }

 private:
  Sizes sizes_;
  std::vector<Scope> lists_;  // sorted; may still hold variables that are gone
  std::vector<std::size_t> degrees_;
  std::vector<char> gone_;
};

}  // namespace

std::optional<BucketTree> plan_elimination(Sizes sizes, std::span<const Table> factors, double most_entries) {
  using Candidate = std::pair<std::pair<double, double>, std::uint32_t>;
  Neighbours graph(sizes, factors);
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue;
  std::vector<std::pair<double, double>> costs(sizes.size());
  BucketTree tree;
  tree.buckets.reserve(sizes.size());
  std::vector<std::uint32_t> position(sizes.size());
  for (std::uint32_t v = 0; v < sizes.size(); ++v) {
    if (!graph.live(v).empty()) {
      queue.emplace(costs[v] = graph.cost(v), v);
      continue;
    }
    tree.entries += sizes[v];
    if (tree.entries > most_entries) return std::nullopt;
    position[v] = static_cast<std::uint32_t>(tree.buckets.size());
    tree.buckets.push_back({{v}, {}});
  }
  while (!queue.empty()) {
    Stoppable::count(64);
    const auto [cost, variable] = queue.top();
    queue.pop();
    if (graph.gone(variable) || cost != costs[variable]) continue;
    Scope scope = graph.live(variable);
    tree.entries += joint_size(scope, sizes) * sizes[variable];
    if (tree.entries > most_entries) return std::nullopt;
    graph.remove(variable);
    for (const std::uint32_t other : scope) queue.emplace(costs[other] = graph.cost(other), other);
    scope.push_back(variable);
    position[variable] = static_cast<std::uint32_t>(tree.buckets.size());
    tree.buckets.push_back({std::move(scope), {}});
  }

  const auto first_bucket = [&](std::span<const std::uint32_t> scope) {
    std::uint32_t first = BucketTree::no_parent;
    for (const std::uint32_t variable : scope) first = std::min(first, position[variable]);
    return first;
  };
  for (BucketTree::Bucket& bucket : tree.buckets)
    bucket.parent = first_bucket(std::span(bucket.scope).first(bucket.scope.size() - 1));
  for (std::uint32_t f = 0; f < factors.size(); ++f) {
    tree.bucket_of.push_back(first_bucket(factors[f].scope));
    if (tree.bucket_of[f] != BucketTree::no_parent) tree.buckets[tree.bucket_of[f]].factors.push_back(f);
  }
  return tree;
}

}  // namespace hunch::elimination
