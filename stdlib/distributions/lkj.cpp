// The distribution of correlation matrices of Lewandowski, Kurowicka and Joe (2009).
#include "stdlib/distributions/square_matrix.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// By the partial correlations of a C-vine, which are independent, scaled betas (Lewandowski, Kurowicka and
/// Joe, 2009).
class Lkj final : public Distribution {
 public:
  Lkj(std::vector<Parameter> parameters, Sizing sizing)
      : Distribution({.name = "lkj",
                      .parameters = std::move(parameters),
                      .rank = 2,
                      .geometry = Geometry::correlation,
                      .has_cdf = false,
                      .sizing = sizing}) {}

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    Source<double> source(random);
    for (std::size_t i = 0; i < count; ++i) {
      SquareMatrix root(order_of(out.width));
      for (std::size_t row = 0; row < root.order(); ++row) {
        double rest = 1;  // of the length of the row
        for (std::size_t k = 0; k < row; ++k) {
          const double shape = beta_shape(arguments.from(i), root.order(), k);
          const double log_first = source.log_of_gamma(shape);
          const double half_logit =
              source.keep_inside(0.5 * (log_first - source.log_of_gamma(shape)), -15, 15);
          root(row, k) = rest * std::tanh(half_logit);
          rest /= std::cosh(half_logit);
        }
        root(row, row) = rest;
      }
      root.store_square(out.from(i));
      for (std::size_t k = 0; k < root.order(); ++k) out.at(i, k * root.order() + k) = 1;
    }
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    for (std::size_t i = 0; i < count; ++i) {
      SquareMatrix matrix(x.from(i));
      bool inside = true;
      double log_normaliser = 0;
      for (std::size_t k = 0; k < matrix.order(); ++k) {
        inside = inside && abs(matrix(k, k) - 1) <= simplex_tolerance;
        if (k + 1 < matrix.order())
          log_normaliser += static_cast<double>(matrix.order() - 1 - k) *
                            log_beta(beta_shape(arguments.from(i), matrix.order(), k), 0.5);
      }
      inside = inside && linear::factor(matrix.view()) == linear::Factored::done;
      out[i] = inside ? 2 * (eta(arguments.from(i)) - 1) * matrix.log_diagonal() - log_normaliser : -infinity;
    }
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const Blocks matrix = x.as_square();
    const Symbol& shape = arguments.back().values;
    Symbol total = 2.0 * (shape - 1.0) * log_diagonal(cholesky(matrix));
    for (std::size_t rest = 1; rest < matrix.rows; ++rest)
      total = total -
              static_cast<double>(rest) * log_beta(shape + 0.5 * static_cast<double>(rest - 1), Symbol(0.5));
    return total;
  }

  Interval support(Arguments /*arguments*/) const override { return {-1, 1 + simplex_tolerance}; }

 private:
  static double eta(Arguments arguments) { return arguments.scalar(arguments.size() - 1); }
  static double beta_shape(Arguments arguments, std::size_t order, std::size_t column) {
    return eta(arguments) + 0.5 * static_cast<double>(order - 2 - column);
  }
};

}  // namespace

Family lkj_family() {
  const Parameter eta{"eta", domains::positive};
  return {
      "A correlation matrix, with density ∝ determinant^(eta - 1). Without a size, it takes that of its "
      "variable.",
      {Form(std::make_shared<Lkj>(std::vector{eta}, Sizing::by_variable)),
       Form(std::make_shared<Lkj>(std::vector<Parameter>{{"size", domains::positive, Kind::integer}, eta},
                                  Sizing::by_first_argument))}};
}

}  // namespace hunch::stdlib
