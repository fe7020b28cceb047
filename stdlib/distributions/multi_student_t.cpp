// The multivariate Student t distribution.
#include "stdlib/distributions/elliptical.hpp"

namespace hunch::stdlib {
namespace {

class MultiStudentT final : public Elliptical {
 public:
  MultiStudentT()
      : Elliptical("multi_student_t",
                   {{"df", domains::positive}, {"location", domains::finite, Kind::real, 1}}) {}

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    draw_centred(random, arguments, out, count);
    in_batches(count, [&](std::size_t first, std::size_t n) {
      Source<Batch> source(random, n);
      const Batch half_df = 0.5 * Batch(arguments[0].from(first).input(), n);
      const Batch stretch =
          sqrt(half_df) / sqrt(source.keep_inside(source.gamma(half_df), smallest_real, infinity));
      const Output x = out.from(first);
      for (std::size_t k = 0; k < x.width; ++k)
        (Batch(arguments[1].from(first).input(k), n) + stretch * Batch(x.column().input(k), n))
            .store(&x.at(0, k), n);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const Symbol& df = arguments[0].values;
    const Blocks root = arguments[2].as_square();
    const double half_size = 0.5 * static_cast<double>(x.width());
    const Symbol log_normaliser =
        log_beta(0.5 * df, Symbol(half_size)) - log_gamma(half_size) + half_size * (log(df) + log_pi);
    return -(0.5 * df + half_size) * log1p(squared_norms(solve_lower(root, x - arguments[1])) / df) -
           (log_normaliser + log_diagonal(root));
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    const double half_size = 0.5 * static_cast<double>(x.width);
    for_distances(x, arguments, count,
                  [&](std::size_t first, std::size_t n, const Batch& squared, const Batch& log_scale) {
                    const Batch df(arguments[0].from(first).input(), n);
                    const Batch log_normaliser =
                        log_beta(0.5 * df, half_size) - log_gamma(half_size) + half_size * (log(df) + log_pi);
                    (-(0.5 * df + half_size) * log1p(squared / df) - (log_normaliser + log_scale))
                        .store(out + first, n);
                  });
  }
};

}  // namespace

Family multi_student_t_family() {
  const Form form(std::make_shared<MultiStudentT>());
  return {"A vector with heavy tails: a multi_normal with covariance scale, stretched by one random factor.",
          {form.with(2, {"scale", domains::finite, Kind::real, 2}, "cholesky"), form}};
}

}  // namespace hunch::stdlib
