// Some inputs of a log density that are jointly normal given the others, exactly or nearly.
#pragma once

#include "compiler/autodiff/quadratic_form.hpp"

namespace hunch::density {

using stdlib::Symbol;

/// The terms of a log density that are quadratic in the variables make a normal. Each other term reads the
/// variables through affine *predictors* η, and is stood in for by Σ shift · η - precision · η² / 2. With the
/// right precisions and shifts that is Laplace's approximation, given the other inputs.
class GaussianField {
 public:
  using Limits = autodiff::QuadraticForm::Limits;

  /// Nothing if it passes the limits.
  static std::optional<GaussianField> of(const Symbol& log_density, std::span<const Symbol> variables,
                                         Limits limits);
  /// A cheaper one, with the quadratic terms of `prior` alone. Each element is its own predictor.
  static std::optional<GaussianField> of_prior(const Symbol& prior, const Symbol& log_density,
                                               std::span<const Symbol> variables, Limits limits);

  /// Of the variables, in all.
  std::size_t size() const { return form_.factor.order().order(); }
  bool is_exact() const { return !likelihood_; }

  /// Each variable, where the normal's standard coordinates are `z`.
  std::vector<Symbol> variables_at(const Symbol& z) const;
  /// Those coordinates, from the variables.
  Symbol standardised() const;
  /// log |det ∂variables / ∂z|
  Symbol log_jacobian() const { return -form_.factor.log_determinant(); }

  /// The terms that are not quadratic.
  struct Likelihood {
    /// An input: all the precisions, and then all the shifts.
    Symbol tuning;
    Symbol predictors;
    /// The derivative of those terms in each predictor.
    Symbol slopes;
  };
  const std::optional<Likelihood>& likelihood() const { return likelihood_; }

 private:
  struct Terms;

  GaussianField(autodiff::QuadraticForm form, std::span<const Symbol> variables)
      : form_(std::move(form)), variables_(variables.begin(), variables.end()) {}
  static Terms terms_of(const Symbol& log_density, std::span<const Symbol> variables);
  static std::optional<GaussianField> of_terms(Terms terms, std::span<const Symbol> variables, Limits limits);
  /// One array for each variable, as one by rank.
  Symbol ranked(std::span<const Symbol> arrays) const;

  autodiff::QuadraticForm form_;
  std::vector<Symbol> variables_;
  /// The mean is R⁻ᵀ times this.
  Symbol centre_;
  std::optional<Likelihood> likelihood_;
};

}  // namespace hunch::density
