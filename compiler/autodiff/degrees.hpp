// An expression as a polynomial in some of its inputs.
#pragma once

#include "compiler/autodiff/order.hpp"

namespace hunch::autodiff {

/// The degree of each node of an order in some variables. All else that a node depends on is a coefficient.
class Degrees {
 public:
  /// No polynomial, or one of a higher degree.
  static constexpr int other = 3;

  /// The order must outlive it.
  Degrees(const Order& order, std::span<const Symbol> variables);

  int operator[](std::uint32_t position) const { return degrees_[position]; }
  /// Whether it is a sum of coefficients times those of its arguments that have the variables.
  bool is_linear(std::uint32_t position) const;

  /// A scalar is an affine function of the variables, plus coefficients times these nodes.
  struct Terms {
    /// Each is a product of two affine arrays, or the sum of that.
    std::vector<std::uint32_t> quadratic;
    std::vector<std::uint32_t> others;
    /// The affine arrays through which the variables reach the others.
    std::vector<std::uint32_t> predictors;
  };
  /// In rising order.
  Terms terms_of(std::uint32_t scalar) const;

 private:
  int degree_of(std::uint32_t position) const;

  const Order& order_;
  std::vector<std::uint8_t> degrees_;
};

}  // namespace hunch::autodiff
