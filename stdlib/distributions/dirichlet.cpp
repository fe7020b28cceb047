// The Dirichlet distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

class Dirichlet final : public Distribution {
 public:
  Dirichlet()
      : Distribution({.name = "dirichlet",
                      .parameters = {{"alpha", domains::positive, Kind::real, 1}},
                      .rank = 1,
                      .geometry = Geometry::simplex,
                      .has_cdf = false,
                      .traits = {.kernel = Kernel::dirichlet}}) {}

  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    return parameters[0][0] > 0 ? std::optional(parameters[0]) : std::nullopt;
  }

  /// Normalised gamma variates, on the log scale: with tiny shapes all of them underflow.
  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    for (std::size_t i = 0; count < fewest_lanes; ++i) {
      if (i == count) return;
      Source<double> source(random);
      double top = -infinity;
      double total = 0;
      for (std::size_t k = 0; k < out.width; ++k)
        top = maximum(top, out.at(i, k) = source.log_of_gamma(arguments[0].at(i, k)));
      for (std::size_t k = 0; k < out.width; ++k) total += out.at(i, k) = exp(out.at(i, k) - top);
      for (std::size_t k = 0; k < out.width; ++k)
        out.at(i, k) = source.keep_inside(out.at(i, k) / total, smallest_real, 1);
    }
    in_batches(count, [&](std::size_t first, std::size_t n) {
      Source<Batch> source(random, n);
      const Output x = out.from(first);
      Batch log_total = -infinity;
      for (std::size_t k = 0; k < x.width; ++k) {
        const Batch log_part = source.log_of_gamma(Batch(arguments[0].from(first).input(k), n));
        log_part.store(&x.at(0, k), n);
        log_total = log_add_exp(log_total, log_part);
      }
      for (std::size_t k = 0; k < x.width; ++k) {
        source.keep_inside(exp(Batch(x.column().input(k), n) - log_total), smallest_real, 1)
            .store(&x.at(0, k), n);
      }
    });
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const auto lanes = [&](Column column, std::size_t k) {
        return Batch({column.from(first).input(k).data, column.varies && n > 1}, n);
      };
      Batch concentration = 0.0;
      Batch total = 0.0;
      for (std::size_t k = 0; k < x.width; ++k) {
        concentration = concentration + lanes(arguments[0], k);
        total = total + lanes(x, k);
      }
      // Independent gammas given their sum, at a rate that keeps each term small.
      Batch result = -gamma_log_density(total, concentration, concentration);
      for (std::size_t k = 0; k < x.width; ++k)
        result = result + gamma_log_density(lanes(x, k), lanes(arguments[0], k), concentration);
      where(abs(total - 1.0) <= simplex_tolerance, result).store(out + first, n);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const Blocks& alpha = arguments[0];
    const std::size_t count = std::max(x.count, alpha.count);
    const Symbol powers = times_log(alpha.spread(count) - 1.0, x.with(log(x.values)).spread(count));
    return row_sums(powers, count, x.width()) + log_gamma(alpha.sums()) -
           alpha.with(log_gamma(alpha.values)).sums();
  }

  Interval support(Arguments /*arguments*/) const override { return {0, 1}; }
};

}  // namespace

Family dirichlet_family() { return {"Proportions that sum to 1.", {Form(std::make_shared<Dirichlet>())}}; }

}  // namespace hunch::stdlib
