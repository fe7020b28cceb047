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
  /// `most_work` multiplications.
  static std::optional<SparsePattern> of(std::size_t order,
                                         std::span<const std::span<const std::uint32_t>> cliques,
                                         double most_work);

  std::size_t order() const { return ranks_.size(); }
  std::size_t entries() const { return rows_.size(); }
  /// Of a factorisation: its multiplications, and the entries that it updates one by one.
  double products() const { return products_; }
  std::size_t updates() const { return targets_.size(); }
  /// A hash of the pattern.
  std::uint64_t fingerprint() const;
  /// Vectors are stored by the rank of each index.
  std::uint32_t rank(std::uint32_t index) const { return ranks_[index]; }
  std::uint32_t place(std::uint32_t index, std::uint32_t other) const;

  /// In place. False if the matrix is not positive definite, as far as doubles can tell.
  bool factor(std::span<double> values, std::vector<double>& work) const;
  /// The same without a test: a pivot that is not positive leaves NaN or infinity.
  void eliminate(std::span<double> values, std::vector<double>& work) const;
  /// Turns the adjoint of the factor into that of the stored half of the matrix. That of log det L gives the
  /// inverse on the pattern, as Takahashi's recurrence does.
  void pull_back(std::span<const double> factor, std::span<double> adjoint, std::vector<double>& work) const;

  /// x = L⁻¹ x
  void solve_lower(std::span<const double> factor, std::span<double> x) const;
  /// x = L⁻ᵀ x
  void solve_transposed(std::span<const double> factor, std::span<double> x) const;
  /// x = Lᵀ x
  void multiply_transposed(std::span<const double> factor, std::span<double> x) const;
  /// out = -a bᵀ, on the pattern.
  void negated_outer(const double* a, const double* b, double* out) const;

  /// The places of a column, from its diagonal down; and the rank of the row at a place.
  std::pair<std::uint32_t, std::uint32_t> column(std::size_t rank) const {
    return {starts_[rank], starts_[rank + 1]};
  }
  std::uint32_t row(std::uint32_t place) const { return rows_[place]; }

 private:
  /// Adjacent columns with the same rows below them, which are factored as one dense matrix; or those of a
  /// Band.
  struct Supernode {
    std::uint32_t first;
    std::uint32_t columns;
    /// 0 if it is none.
    std::uint32_t band = 0;
  };

  /// False if it would take too much memory.
  bool find_supernodes();
  /// How many columns from this one make a Band.
  std::uint32_t band_from(std::uint32_t first) const;
  /// Calls `action(band)`, if it is one.
  template <class Action>
  bool on_band(Supernode node, Action action) const;
  std::size_t height(std::size_t column) const { return starts_[column + 1] - starts_[column]; }
  /// Between the columns of a supernode and the rows of the upper triangle of a dense matrix.
  void unpack(Supernode node, const double* values, double* dense) const;
  void pack(Supernode node, const double* dense, double* values) const;
  /// The elements of a vector at the rows of a supernode. They last until this thread asks again.
  double* gathered(Supernode node, const double* x) const;

  std::vector<std::uint32_t> ranks_;
  std::vector<std::uint32_t> starts_{0};
  std::vector<std::uint32_t> rows_;
  std::vector<Supernode> supernodes_;
  /// For each supernode in turn: the place of each pair of the rows below it.
  std::vector<std::uint32_t> targets_;
  std::size_t tallest_ = 0;
  double products_ = 0;
};

}  // namespace hunch::stdlib::linear
