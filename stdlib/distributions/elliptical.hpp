// The base of the multivariate normal and Student t distributions.
#pragma once

#include "stdlib/distributions/square_matrix.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {

/// A vector centre + L z, whose density depends on the length of z alone. The last two parameters are the
/// centre and the lower-triangular L.
class Elliptical : public Distribution {
 public:
  Elliptical(std::string name, std::vector<Parameter> parameters, Kernel kernel = Kernel::other)
      : Distribution({.name = std::move(name),
                      .parameters = with_factor(std::move(parameters)),
                      .rank = 1,
                      .has_cdf = false,
                      .traits = {.kernel = kernel}}) {}

  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    const Shape& centre = parameters[parameters.size() - 2];
    return parameters.back() == Shape{centre[0], centre[0]} ? std::optional(centre) : std::nullopt;
  }
  bool valid(Arguments arguments, std::size_t count) const override {
    return Distribution::valid(arguments, count) && is_cholesky_factor(factor_in(arguments), count);
  }
  Violation violation(Arguments arguments) const override {
    return Distribution::valid(arguments, 1) ? factor_violation(signature().name)
                                             : Distribution::violation(arguments);
  }
  Interval support(Arguments /*arguments*/) const override { return {}; }

 protected:
  static Column factor_in(Arguments arguments) { return arguments[arguments.size() - 1]; }

  /// L z, for standard normal z.
  static void draw_centred(Random& random, Arguments arguments, Output out, std::size_t count) {
    const Column factor = factor_in(arguments);
    const std::size_t size = out.width;
    for (std::size_t k = 0; k < size; ++k) random.normal(&out.at(0, k), count);
    for (std::size_t row = size; row-- > 0;) {  // from the last, which no earlier row needs
      double* x = &out.at(0, row);
      if (out.stride == 1 && factor.stride == 1 && count == 1) {
        *x = simd::dot(factor.data + row * size, out.data, row + 1);
        continue;
      }
      simd::apply(simd::Binary::multiply, {x, true}, factor.input(row * size + row), x, count);
      for (std::size_t k = 0; k < row; ++k)
        simd::add_product(factor.input(row * size + k), out.column().input(k), x, count);
    }
  }

  /// Calls `f(first, n, |z|², log det L)` on runs of instances.
  template <class F>
  static void for_distances(Column x, Arguments arguments, std::size_t count, F f) {
    constexpr std::size_t room = 4096;
    const std::size_t size = x.width;
    const std::size_t most =
        std::clamp<std::size_t>(room / std::max<std::size_t>(size, 1), 1, std::min(Batch::capacity, count));
    boost::container::small_vector<double, room> minus_z(size * most, boost::container::default_init);
    for (std::size_t first = 0; first < count; first += most) {
      const std::size_t n = std::min(most, count - first);
      const Column factor = factor_in(arguments).from(first);
      const Column centre = arguments[arguments.size() - 2].from(first);
      const auto lanes = [n](simd::Input input) { return Batch({input.data, input.varies && n > 1}, n); };
      Batch squared = 0.0;
      Batch log_scale = 0.0;
      for (std::size_t row = 0; row < size; ++row) {
        double* own = &minus_z[row * n];
        (lanes(x.from(first).input(row)) - lanes(centre.input(row))).store(own, n);
        const bool adjacent = n == 1 && factor.stride == 1;
        if (adjacent) *own += simd::dot(factor.data + row * size, minus_z.data(), row);
        for (std::size_t k = 0; k < row && !adjacent; ++k)
          simd::add_product(factor.input(row * size + k), {&minus_z[k * n], true}, own, n);
        const Batch diagonal = lanes(factor.input(row * size + row));
        (lanes({own, true}) / -diagonal).store(own, n);
        squared = squared + square(lanes({own, true}));
        log_scale = log_scale + log(diagonal);
      }
      f(first, n, squared, log_scale);
    }
  }

 private:
  static std::vector<Parameter> with_factor(std::vector<Parameter> parameters) {
    parameters.push_back({"cholesky", domains::finite, Kind::real, 2});
    return parameters;
  }
};

}  // namespace hunch::stdlib
