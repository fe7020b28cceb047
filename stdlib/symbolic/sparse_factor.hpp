// The Cholesky factor of a sparse matrix of symbols.
#pragma once

#include "stdlib/math/elimination_order.hpp"
#include "stdlib/symbolic/arrays.hpp"

namespace hunch::stdlib {

/// A root R of a positive definite matrix R Rᵀ, with its solves and their derivatives. It starts as the
/// sparse Cholesky factor, and takes dense terms of rank one on top. Vectors go by the ranks of the order.
class SparseFactor {
 public:
  /// `weight` times an element of an array, at two ranks and at their mirror image.
  struct Entry {
    std::uint32_t rank;
    std::uint32_t other;
    Sparse::Column value;
    double weight;
  };

  SparseFactor(linear::EliminationOrder order, std::vector<Symbol> arrays, std::span<const Entry> entries);

  /// Adds scale · u uᵀ to the matrix, which must stay positive definite.
  void add_outer(const Symbol& u, const Symbol& scale);
  /// Adds a bᵀ + b aᵀ for each pair.
  void add_symmetric(std::span<const std::array<Symbol, 2>> pairs);

  const linear::EliminationOrder& order() const { return order_; }
  /// The sums of these entries, whose rows are ranks, in the pieces that the solves take.
  Symbol vector_of(std::vector<Symbol> arrays, std::span<const Sparse::Entry> entries) const;
  /// log det R
  const Symbol& log_determinant() const { return log_determinant_; }
  /// R⁻¹ x
  Symbol solve(const Symbol& x) const;
  /// R⁻ᵀ x
  Symbol solve_transposed(Symbol x) const;
  /// Rᵀ x, which has no derivative.
  Symbol multiply_transposed(const Symbol& x) const;

 private:
  /// The columns of a batch.
  struct Columns {
    Symbol pivots;
    Symbol inverses;
    std::vector<Symbol> below;
  };
  /// R gains the factor (I + s v vᵀ)^½ = I + widening · v vᵀ, whose inverse is I - narrowing · v vᵀ.
  struct Correction {
    Symbol direction;
    Symbol widening;
    Symbol narrowing;
  };

  Symbol along(const Correction& correction, const Symbol& x) const;
  void correct(const Symbol& direction, const Symbol& scale);
  /// The pieces of a vector: one for each batch, and the core's.
  std::size_t start_of(std::size_t piece) const;
  linear::EliminationOrder::Place place_of(std::uint32_t rank) const;
  Symbol piece_of(const Symbol& x, std::size_t piece) const;
  Symbol whole(std::span<const Symbol> pieces) const;
  /// Σ over the neighbours of each variable of a batch, of its entry times their element of the vector.
  Symbol from_neighbours(std::size_t batch, std::span<const Symbol> pieces) const;

  linear::EliminationOrder order_;
  std::vector<Columns> columns_;
  Symbol core_;
  std::vector<Correction> corrections_;
  Symbol log_determinant_ = 0;
};

}  // namespace hunch::stdlib
