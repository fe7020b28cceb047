// Helpers for distributions whose arguments or outcomes are square matrices.
#pragma once

#include <boost/container/small_vector.hpp>
#include <cmath>

#include "stdlib/distributions/distribution.hpp"
#include "stdlib/math/linear.hpp"

namespace hunch::stdlib {

/// The number of rows of a square matrix with this many elements.
inline std::size_t order_of(std::size_t elements) {
  return static_cast<std::size_t>(std::lround(std::sqrt(static_cast<double>(elements))));
}

/// Whether each instance is lower triangular, with a positive diagonal.
inline bool is_cholesky_factor(Column factor, std::size_t count) {
  const std::size_t order = order_of(factor.width);
  for (std::size_t i = 0; i < (factor.varies ? count : 1); ++i) {
    for (std::size_t row = 0; row < order; ++row) {
      if (!(factor.at(i, row * order + row) > 0)) return false;
      for (std::size_t k = row + 1; k < order; ++k) {
        if (factor.at(i, row * order + k) != 0) return false;
      }
    }
  }
  return true;
}

inline Violation factor_violation(const std::string& distribution) {
  return {"'cholesky' of " + distribution + " must be lower triangular, with a positive diagonal"};
}

/// A working copy of one instance. Up to 32 rows, it needs no allocation.
class SquareMatrix {  // NOLINT(bugprone-exception-escape): the moves of a small_vector
 public:
  explicit SquareMatrix(std::size_t order) : order_(order), elements_(order * order, 0.0) {}
  explicit SquareMatrix(Column from) : SquareMatrix(order_of(from.width)) {
    for (std::size_t k = 0; k < from.width; ++k) elements_[k] = from.at(0, k);
  }

  std::size_t order() const { return order_; }
  double& operator()(std::size_t row, std::size_t column) { return elements_[row * order_ + column]; }
  linear::View view() { return {elements_.data(), order_, order_}; }

  double log_diagonal() const {
    double total = 0;
    for (std::size_t k = 0; k < order_; ++k) total += std::log(elements_[k * order_ + k]);
    return total;
  }

  /// M Mᵀ, exactly symmetric.
  void store_square(Output out) const {
    for (std::size_t i = 0; i < order_; ++i) {
      for (std::size_t j = 0; j <= i; ++j)
        out.at(0, i * order_ + j) = out.at(0, j * order_ + i) =
            simd::dot(&elements_[i * order_], &elements_[j * order_], order_);
    }
  }

 private:
  std::size_t order_;
  boost::container::small_vector<double, 1024> elements_;
};

}  // namespace hunch::stdlib
