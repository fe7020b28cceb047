// The multivariate normal distribution.
#include "stdlib/distributions/elliptical.hpp"

namespace hunch::stdlib {
namespace {

class MultiNormal final : public Elliptical {
 public:
  MultiNormal()
      : Elliptical("multi_normal", {{"mean", domains::finite, Kind::real, 1}}, Kernel::multi_normal) {}

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    draw_centred(random, arguments, out, count);
    for (std::size_t k = 0; k < out.width; ++k)
      simd::apply(simd::Binary::add, out.column().input(k), arguments[0].input(k), &out.at(0, k), count);
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    for_distances(x, arguments, count,
                  [&](std::size_t first, std::size_t n, const Batch& squared, const Batch& log_scale) {
                    (-0.5 * squared - (log_scale + static_cast<double>(x.width) * log_sqrt_two_pi))
                        .store(out + first, n);
                  });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const Blocks root = arguments[1].as_square();
    return -0.5 * squared_norms(solve_lower(root, x - arguments[0])) -
           (log_diagonal(root) + static_cast<double>(x.width()) * log_sqrt_two_pi);
  }

  bool can_complete() const override { return true; }
  /// Takes each component given those before it.
  double complete(Random& random, Arguments arguments, Output x) const override {
    const Column factor = arguments[1];
    boost::container::small_vector<double, 1024> z;
    double total = 0;
    for (std::size_t row = 0; row < x.width; ++row) {
      double mean = arguments[0].at(0, row);
      for (std::size_t k = 0; k < row; ++k) mean += factor.at(0, row * x.width + k) * z[k];
      const double sd = factor.at(0, row * x.width + row);
      const bool observed = !std::isnan(x.at(0, row));
      if (!observed) x.at(0, row) = mean + sd * random.normal();
      z.push_back((x.at(0, row) - mean) / sd);
      if (observed) total -= 0.5 * square(z.back()) + log(sd) + log_sqrt_two_pi;
    }
    return total;
  }
};

}  // namespace

Family multi_normal_family() {
  const Form form(std::make_shared<MultiNormal>());
  return {"A vector of correlated normals.",
          {form.with(1, {"covariance", domains::finite, Kind::real, 2}, "cholesky"),
           form.with(1, {"precision", domains::finite, Kind::real, 2}, "cholesky_of_inverse"), form}};
}

}  // namespace hunch::stdlib
