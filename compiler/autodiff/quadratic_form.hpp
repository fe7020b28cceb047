// A sum of products of affine arrays, as a sparse matrix and a vector.
#pragma once

#include <optional>

#include "compiler/autodiff/symbols.hpp"
#include "stdlib/symbolic/sparse_factor.hpp"

namespace hunch::autodiff {

/// Σ weight · left · right, over `size` elements. Left and right are affine in some variables, and the weight
/// is free of them.
struct Product {
  Symbol left;
  Symbol right;
  Symbol weight;
  std::size_t size;
  /// The weight seldom changes, so all that can be is added up before other coefficients join it.
  bool steady = false;
};

/// gᵀ x - xᵀ Q x / 2, but for a constant. x has the elements of the variables, by their rank in the factor.
struct QuadraticForm {
  /// Bounds on what is built on the way.
  struct Limits {
    std::size_t entries;
    double factor_products;
  };

  /// Nothing if it passes the limits.
  static std::optional<QuadraticForm> of(std::span<const Product> products, std::span<const Symbol> variables,
                                         Limits limits);

  /// Of Q.
  stdlib::SparseFactor factor;
  /// g
  Symbol slope;
};

}  // namespace hunch::autodiff
