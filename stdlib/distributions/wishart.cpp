// The Wishart and inverse Wishart distributions.
#include <fmt/core.h>

#include "stdlib/distributions/square_matrix.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// With scale = L Lᵀ, a Wishart matrix is L A Aᵀ Lᵀ and an inverse Wishart one L A⁻ᵀ A⁻¹ Lᵀ, for Bartlett's
/// lower-triangular A.
class Wishart final : public Distribution {
 public:
  explicit Wishart(bool inverse)
      : Distribution({.name = inverse ? "inv_wishart" : "wishart",
                      .parameters = {{"df", domains::positive}, {"cholesky", domains::finite, Kind::real, 2}},
                      .rank = 2,
                      .geometry = Geometry::covariance,
                      .has_cdf = false,
                      .traits = {.kernel = inverse ? Kernel::inv_wishart : Kernel::wishart}}),
        inverse_(inverse) {}

  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    return parameters[1][0] == parameters[1][1] && parameters[1][0] > 0 ? std::optional(parameters[1])
                                                                        : std::nullopt;
  }

  bool valid(Arguments arguments, std::size_t count) const override {
    for (std::size_t i = 0; i < (arguments[0].varies ? count : 1); ++i) {
      if (!(arguments[0].at(i) + 1 > static_cast<double>(order_of(arguments[1].width)))) return false;
    }
    return Distribution::valid(arguments, count) && is_cholesky_factor(arguments[1], count);
  }

  Violation violation(Arguments arguments) const override {
    if (!Distribution::valid(arguments, 1)) return Distribution::violation(arguments);
    if (!is_cholesky_factor(arguments[1], 1)) return factor_violation(signature().name);
    return {fmt::format("'df' of {} must be above {}, one less than the size of its matrix, but is {}",
                        signature().name, order_of(arguments[1].width) - 1, arguments.scalar(0))};
  }

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    Source<double> source(random);
    for (std::size_t i = 0; i < count; ++i) {
      SquareMatrix root(arguments[1].from(i));
      SquareMatrix bartlett(root.order());
      for (std::size_t row = 0; row < root.order(); ++row) {
        for (std::size_t k = 0; k < row; ++k) bartlett(row, k) = random.normal();
        bartlett(row, row) =
            sqrt(2 * source.keep_inside(source.gamma(0.5 * (arguments[0].at(i) - static_cast<double>(row))),
                                        1e-280, infinity));
      }
      inverse_ ? linear::divide_by_transposed(root.view(), bartlett.view())
               : linear::multiply_by_lower(root.view(), bartlett.view());
      root.store_square(out.from(i));
    }
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    for (std::size_t i = 0; i < count; ++i) {
      SquareMatrix outcome(x.from(i));
      SquareMatrix scale(arguments[1].from(i));
      out[i] = -infinity;
      if (linear::factor(outcome.view()) != linear::Factored::done) continue;
      // Both densities hold tr(B⁻¹ T) and the determinants of T and B; they differ in which is the outcome.
      SquareMatrix& top = inverse_ ? scale : outcome;
      SquareMatrix& bottom = inverse_ ? outcome : scale;
      const auto size = static_cast<double>(scale.order());
      const double df = arguments[0].at(i);
      double total = df * (top.log_diagonal() - bottom.log_diagonal()) - (size + 1) * outcome.log_diagonal() -
                     0.5 * df * size * log_two - 0.25 * size * (size - 1) * log_pi;
      for (std::size_t k = 0; k < scale.order(); ++k) total -= log_gamma(0.5 * (df - static_cast<double>(k)));
      linear::solve_lower(bottom.view(), top.view());
      out[i] = total - 0.5 * simd::dot(top.view().data, top.view().data, x.width);
    }
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const Symbol& df = arguments[0].values;
    const Blocks outcome = cholesky(x.as_square());
    const Blocks scale = arguments[1].as_square();
    const Blocks& top = inverse_ ? scale : outcome;
    const Blocks& bottom = inverse_ ? outcome : scale;
    const auto size = static_cast<double>(scale.rows);
    Symbol total = df * (log_diagonal(top) - log_diagonal(bottom) - 0.5 * size * log_two) -
                   (size + 1) * log_diagonal(outcome) - 0.25 * size * (size - 1) * log_pi;
    for (std::size_t k = 0; k < scale.rows; ++k)
      total = total - log_gamma(0.5 * (df - static_cast<double>(k)));
    return total - 0.5 * squared_norms(solve_lower(bottom, top));
  }

  Interval support(Arguments /*arguments*/) const override { return {}; }

 private:
  bool inverse_;
};

Family wisharts(std::string_view summary, bool inverse) {
  const Form form(std::make_shared<Wishart>(inverse));
  return {summary, {form.with(1, {"scale", domains::finite, Kind::real, 2}, "cholesky"), form}};
}

}  // namespace

Family wishart_family() { return wisharts("A positive-definite matrix with mean df · scale.", false); }
Family inv_wishart_family() { return wisharts("The inverse of wishart(df, inverse(scale)).", true); }

}  // namespace hunch::stdlib
