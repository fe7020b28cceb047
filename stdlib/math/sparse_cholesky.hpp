// Sparse Cholesky factors.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace hunch::stdlib::linear {

/// The pattern of the Cholesky factor of a sparse matrix, in the order of Eigen's AMD. The caller holds the
/// values, in one array that serves the matrix and its factor. Eigen's own factorisation allocates each time,
/// and cannot be shared between chains.
class SparsePattern {
 public:
  /// Each clique is a set of indices that are all linked. Nothing if a factorisation would take more than
  /// `most_work` operations.
  static std::optional<SparsePattern> of(std::size_t order,
                                         std::span<const std::span<const std::uint32_t>> cliques,
                                         double most_work);

  std::size_t entries() const { return rows_.size(); }
  /// Vectors are stored by the rank of each index.
  std::uint32_t rank(std::uint32_t index) const { return ranks_[index]; }
  std::uint32_t place(std::uint32_t index, std::uint32_t other) const;

  /// In place. False if the matrix is not positive definite, as far as doubles can tell. `work` is as long as
  /// a vector.
  bool factor(std::span<double> values, std::span<double> work) const;
  /// x = L⁻¹ x
  void solve_lower(std::span<const double> factor, std::span<double> x) const;
  /// x = L⁻ᵀ x
  void solve_transposed(std::span<const double> factor, std::span<double> x) const;

  /// The places of a column, from its diagonal down; and the rank of the row at a place.
  std::pair<std::uint32_t, std::uint32_t> column(std::size_t rank) const {
    return {starts_[rank], starts_[rank + 1]};
  }
  std::uint32_t row(std::uint32_t place) const { return rows_[place]; }

 private:
  struct Entry {
    std::uint32_t place;
    std::uint32_t column_end;
  };

  std::vector<std::uint32_t> ranks_;
  std::vector<std::uint32_t> starts_{0};
  std::vector<std::uint32_t> rows_;
  /// For each row, its entries left of the diagonal.
  std::vector<std::vector<Entry>> by_row_;
};

}  // namespace hunch::stdlib::linear
