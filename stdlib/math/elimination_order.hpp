// The order in which the variables of a sparse symmetric matrix are eliminated.
#pragma once

#include <array>
#include <memory>

#include "stdlib/math/sparse_cholesky.hpp"

namespace hunch::stdlib::linear {

/// First come batches of variables that are not linked to each other and cause no fill, such as the effects
/// of groups: vector arithmetic takes a batch at once. The core that is left has a SparsePattern.
class EliminationOrder {
 public:
  using Link = std::array<std::uint32_t, 2>;

  /// `count` variables with adjacent ranks from `first`, which all have as many later neighbours.
  struct Batch {
    std::uint32_t first;
    std::uint32_t count;
    /// The rank of the first neighbour of each, then of the second of each, and so on in rising order.
    std::vector<std::uint32_t> neighbours;

    std::size_t degree() const { return neighbours.size() / count; }
  };

  /// Where an entry is kept. A batch has an array for its pivots, and then one for each neighbour. The core
  /// has the last array.
  struct Place {
    std::uint32_t array;
    std::uint32_t element;
  };

  /// Nothing if the factor of the core would take more than `most_products`.
  static std::optional<EliminationOrder> of(std::size_t order, std::span<const Link> links,
                                            double most_products);

  std::size_t order() const { return ranks_.size(); }
  std::uint32_t rank(std::uint32_t index) const { return ranks_[index]; }
  const std::vector<Batch>& batches() const { return batches_; }
  /// Null if the batches take all. Its ranks follow theirs.
  const std::shared_ptr<const SparsePattern>& core() const { return core_; }
  std::uint32_t core_start() const { return static_cast<std::uint32_t>(batch_of_.size()); }

  /// Of two ranks that are linked, or equal.
  Place place(std::uint32_t rank, std::uint32_t other) const;
  /// The array of a batch's pivots; or the core's, past the last batch.
  std::uint32_t first_array(std::size_t batch) const { return first_arrays_[batch]; }
  /// Of a rank; past the last batch for the core.
  std::size_t batch_of(std::uint32_t rank) const {
    return rank < core_start() ? batch_of_[rank] : batches_.size();
  }

 private:
  class Peeling;

  std::vector<std::uint32_t> ranks_;
  std::vector<Batch> batches_;
  std::vector<std::uint32_t> batch_of_;
  std::vector<std::uint32_t> first_arrays_{0};
  std::shared_ptr<const SparsePattern> core_;
  /// By the rank within the core.
  std::vector<std::uint32_t> core_indices_;
};

}  // namespace hunch::stdlib::linear
