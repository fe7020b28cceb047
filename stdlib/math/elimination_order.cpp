// Peels off simplicial variables, whose neighbours are all linked, and orders the rest by minimum degree.
#include "stdlib/math/elimination_order.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "stdlib/base/stop.hpp"

namespace hunch::stdlib::linear {

class EliminationOrder::Peeling {
 public:
  Peeling(std::size_t order, std::span<const Link> links) : neighbours(order), left(order) {
    std::iota(left.begin(), left.end(), 0);
    for (const auto& [a, b] : links) {
      if (a == b) continue;
      neighbours[a].push_back(b);
      neighbours[b].push_back(a);
    }
    for (std::vector<std::uint32_t>& own : neighbours) {
      Stoppable::count(own.size());
      std::ranges::sort(own);
      own.erase(std::unique(own.begin(), own.end()), own.end());
    }
    while (batches.size() < most_batches && peel()) {
    }
    // The last few are a dense matrix of scalars.
    while (!left.empty() && left.size() <= most_scalars) {
      batches.push_back({left.front()});
      left.erase(left.begin());
      neighbours[batches.back()[0]] = left;
    }
  }

  /// Those that are eliminated later.
  std::vector<std::vector<std::uint32_t>> neighbours;
  std::vector<std::vector<std::uint32_t>> batches;
  std::vector<std::uint32_t> left;

 private:
  // A batch of degree m takes about m² / 2 operations on arrays, each with a fixed cost.
  static constexpr std::size_t highest_degree = 7;
  static constexpr std::size_t smallest_batch = 4;
  static constexpr std::size_t most_batches = 24;
  static constexpr std::size_t most_scalars = 4;

  bool is_simplicial(std::uint32_t v) const {
    const std::vector<std::uint32_t>& own = neighbours[v];
    for (std::size_t a = 0; a < own.size(); ++a) {
      for (std::size_t b = 0; b < a; ++b) {
        if (!std::ranges::binary_search(neighbours[own[a]], own[b])) return false;
      }
    }
    return true;
  }

  bool peel() {
    std::vector<bool> barred(neighbours.size());
    std::map<std::size_t, std::vector<std::uint32_t>> by_degree;
    for (const std::uint32_t v : left) {
      Stoppable::count();
      if (barred[v] || neighbours[v].size() > highest_degree || !is_simplicial(v)) continue;
      by_degree[neighbours[v].size()].push_back(v);
      for (const std::uint32_t other : neighbours[v]) barred[other] = true;
    }
    std::vector<bool> taken(neighbours.size());
    for (auto& [degree, batch] : by_degree) {
      if (batch.size() < std::max(smallest_batch, 2 * degree)) continue;
      for (const std::uint32_t v : batch) taken[v] = true;
      batches.push_back(std::move(batch));
    }
    const auto is_taken = [&](std::uint32_t v) { return taken[v]; };
    if (std::erase_if(left, is_taken) == 0) return false;
    for (const std::uint32_t v : left) std::erase_if(neighbours[v], is_taken);
    return true;
  }
};

std::optional<EliminationOrder> EliminationOrder::of(std::size_t order, std::span<const Link> links,
                                                     double most_products) {
  Peeling peeling(order, links);
  EliminationOrder made;
  made.ranks_.resize(order);
  for (std::uint32_t b = 0; b < peeling.batches.size(); ++b) {
    for (const std::uint32_t v : peeling.batches[b]) {
      made.ranks_[v] = made.core_start();
      made.batch_of_.push_back(b);
    }
  }
  if (const std::vector<std::uint32_t>& left = peeling.left; !left.empty()) {
    for (std::uint32_t k = 0; k < left.size(); ++k) made.ranks_[left[k]] = k;
    std::vector<Link> pairs;
    for (const std::uint32_t v : left) {
      for (const std::uint32_t other : peeling.neighbours[v]) {
        if (other < v) pairs.push_back({made.ranks_[v], made.ranks_[other]});
      }
    }
    const std::vector<std::span<const std::uint32_t>> cliques(pairs.begin(), pairs.end());
    std::optional<SparsePattern> core = SparsePattern::of(left.size(), cliques, most_products);
    if (!core) return std::nullopt;
    made.core_indices_.resize(left.size());
    for (std::uint32_t k = 0; k < left.size(); ++k) {
      made.ranks_[left[k]] = made.core_start() + core->rank(k);
      made.core_indices_[core->rank(k)] = k;
    }
    made.core_ = std::make_shared<const SparsePattern>(*std::move(core));
  }
  for (const std::vector<std::uint32_t>& members : peeling.batches) {
    const std::size_t degree = peeling.neighbours[members[0]].size();
    Batch batch{made.ranks_[members[0]], static_cast<std::uint32_t>(members.size()),
                std::vector<std::uint32_t>(degree * members.size())};
    for (std::size_t g = 0; g < members.size(); ++g) {
      std::vector<std::uint32_t>& own = peeling.neighbours[members[g]];
      for (std::uint32_t& other : own) other = made.ranks_[other];
      std::ranges::sort(own);
      for (std::size_t r = 0; r < degree; ++r) batch.neighbours[r * members.size() + g] = own[r];
    }
    made.first_arrays_.push_back(static_cast<std::uint32_t>(made.first_arrays_.back() + 1 + degree));
    made.batches_.push_back(std::move(batch));
  }
  return made;
}

EliminationOrder::Place EliminationOrder::place(std::uint32_t rank, std::uint32_t other) const {
  const auto [left, below] = std::minmax(rank, other);
  const std::size_t b = batch_of(left);
  if (b == batches_.size())
    return {first_array(b),
            core_->place(core_indices_[left - core_start()], core_indices_[below - core_start()])};
  const Batch& batch = batches_[b];
  Place place{first_array(b), left - batch.first};
  for (std::size_t r = 0, last = left; last != below; ++r, ++place.array)
    last = batch.neighbours[r * batch.count + place.element];
  return place;
}

}  // namespace hunch::stdlib::linear
