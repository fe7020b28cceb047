// Higher derivatives of functions, and what happens where there is none.
#include <cmath>

#include "compiler/autodiff/evaluator.hpp"
#include "compiler/autodiff/reverse.hpp"
#include "compiler/source/fault.hpp"
#include "stdlib/distributions/family.hpp"
#include "stdlib/functions/derivatives.hpp"
#include "stdlib/math/tails.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hunch::test {
namespace {

using stdlib::map_elements;
using stdlib::Symbol;

Symbol derivative(const Symbol& y, const Symbol& x) {
  return autodiff::gradient(sum(y, x.size()), {&x, 1})[0];
}

/// The last element of y, with each input filled with one number.
double value_at(const Symbol& y, std::span<const Symbol> inputs, std::span<const double> point) {
  autodiff::Evaluator evaluator(inputs, {&y, 1});
  double* next = evaluator.inputs();
  for (std::size_t k = 0; k < inputs.size(); ++k) next = std::fill_n(next, inputs[k].size(), point[k]);
  evaluator.run();
  return evaluator.output(0)[y.size() - 1];
}

/// Of the scalar function in each of these arguments in turn, by differences of the fourth order.
double differenced(const stdlib::ElementFunction& function, std::array<double, 3> point,
                   std::span<const std::size_t> in) {
  if (in.empty()) return function.scalar(point.data());
  constexpr double step = 2e-3;
  const auto at = [&](double steps) {
    std::array moved = point;
    moved.at(in[0]) += steps * step;
    return differenced(function, moved, in.subspan(1));
  };
  return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step);
}

void check_derivative(const stdlib::ElementFunction& function, const std::array<double, 3>& point,
                      const std::vector<std::size_t>& in) {
  const double truth = differenced(function, point, in);
  for (const std::size_t size : {1, 9}) {
    const std::array inputs{Symbol::input(size), Symbol::input(size), Symbol::input(size)};
    Symbol y = trace(function, std::span(inputs).first(function.arity));
    CHECK(autodiff::differences_in({&y, 1}).empty());
    for (const std::size_t k : in) y = derivative(y, inputs.at(k));
    const double value = value_at(y, inputs, point);
    CAPTURE(function.name, point, in, size, value, truth);
    CHECK(std::abs(value - truth) <= (in.size() < 3 ? 1e-6 : 1e-4) * std::max(1.0, std::abs(truth)));
  }
}

TEST_CASE("every function of scalars has its first, second and third derivatives", "[stdlib]") {
  for (const stdlib::ElementFunction& function : stdlib::element_functions()) {
    std::size_t checked = 0;
    for (const std::array<double, 3>& point : {std::array{2.4, 0.7, 1.3}, {0.6, 0.25, -1}, {-0.7, -1.6, 2}}) {
      if (!std::isfinite(function.scalar(point.data()))) continue;
      ++checked;
      for (std::size_t i = 0; i < function.arity; ++i) {
        check_derivative(function, point, {i});
        for (std::size_t j = 0; j < function.arity; ++j) check_derivative(function, point, {i, j});
        check_derivative(function, point, {i, i, i});
      }
    }
    INFO(function.name);
    CHECK(checked > 0);
  }
}

TEST_CASE("derivatives keep their digits at 0 and far out", "[stdlib]") {
  struct Case {
    std::string_view name;
    double x, first, second;
  };
  // From mpmath.
  for (const auto& [name, x, first, second] :
       {Case{"tanh", 0, 1, 0},
        {"tanh", 30, 3.5026043050786081e-26, -7.0052086101572163e-26},
        {"log_bessel_i0", 0, 0, 0.5},
        {"log_bessel_i0", 1e-6, 4.999999999999375e-7, 0.4999999999998125},
        {"log_bessel_i0", -50, -0.98994896737849775, 0.00020206263867603742},
        {"log1m_exp", -1e-10, -9999999999.5, -1e20},
        {"log1m_exp", -800, 0, 0},
        {"inv_logit", 0, 0.25, 0},
        {"log1p_exp", 0, 0.5, 0.25}}) {
    CAPTURE(name, x);
    const Symbol input = Symbol::input(1);
    Symbol y = trace(*stdlib::find_element_function(name, 1), {&input, 1});
    for (const double truth : {first, second}) {
      y = derivative(y, input);
      CHECK(std::abs(value_at(y, {&input, 1}, {&x, 1}) - truth) <= 1e-10 * std::abs(truth));
    }
  }
}

TEST_CASE("a power of any base runs in vector kernels", "[stdlib]") {
  const stdlib::ElementFunction& power = *stdlib::find_element_function("^", 2);
  const std::array inputs{Symbol::input(9, true, {}), Symbol::input(1)};
  const Symbol share = trace(power, std::array{inv_logit(inputs[0]), inputs[1]});
  const std::string listing =
      autodiff::Evaluator(inputs, std::array{share, derivative(share, inputs[0])}).listing();
  CHECK_FALSE(contains(listing, "call"));
  const Symbol y = trace(power, inputs);
  for (const std::array<double, 2>& point :
       {std::array{-1.5, 5.0}, {-1.5, -6}, {0, 0}, {0, 1}, {0, 2.5}, {3, 0}, {0.3, -1.7}}) {
    const auto [x, k] = point;
    CAPTURE(x, k);
    const double slope = k == 0 ? 0 : k * std::pow(x, k - 1);
    CHECK(std::abs(value_at(y, inputs, point) - std::pow(x, k)) <= 1e-14 * std::abs(std::pow(x, k)));
    CHECK(std::abs(value_at(derivative(y, inputs[0]), inputs, point) - slope) <= 1e-14 * std::abs(slope));
  }
  CHECK(std::isnan(value_at(y, inputs, std::array{-1.5, 0.5})));
}

TEST_CASE("the vector kernel of the normal's tails agrees with the C library", "[stdlib]") {
  on_each_instruction_set([] {
    for (int i = -3600; i <= 6000; i += 7) {
      const double z = i / 100.0;
      const stdlib::Batch lanes(9, [z](double* out) { std::fill_n(out, 9, z); });
      const double truth = stdlib::normal_log_tail(stdlib::Tail::upper, z);
      CAPTURE(z);
      // Rounding z² costs both sides that many units in the last place.
      CHECK(std::abs(normal_log_tail(stdlib::Tail::upper, lanes)[8] - truth) <=
            5e-16 * (8 + z * z) * std::abs(truth));
    }
  });
}

TEST_CASE("the slope of a gamma's tail has no jump where a huge shape changes its formula", "[stdlib]") {
  const stdlib::GammaTail upper{stdlib::Tail::upper};
  for (const double z : {-3.0, 0.0, 2.0, 50.0}) {
    const auto slope = [&](double shape) {
      const double x = shape + 1e4 * z;
      return upper.slope(0, upper(shape, x), shape, x);
    };
    CAPTURE(z);
    CHECK(std::abs(slope(1e8 + 0.01) / slope(1e8 - 0.01) - 1) < 1e-7);
  }
}

TEST_CASE("a derivative that is missing is an error, and one that is 0 is not", "[stdlib]") {
  const Symbol x = Symbol::input(1);
  const auto complaint = [&](const Symbol& y) -> std::string {
    try {
      derivative(y, x);
      return "none";
    } catch (const Fault& fault) {
      return fault.message;
    }
  };
  const auto twice = [](const double* at) { return 2 * *at; };
  CHECK_CONTAINS(complaint(map_elements(twice, {&x, 1}, {}, {"twice"})), "does not have: that of 'twice'");
  CHECK(derivative(map_elements(twice, {&x, 1}, {}, {.steps = true}), x).is(0));
  CHECK(derivative(with_partials(map_elements(twice, {&x, 1}), {}), x).is(0));
  CHECK_CONTAINS(complaint(derivative(gamma_log_tail(stdlib::Tail::lower, x, Symbol(2)), x)),
                 "log lower gamma");
  const stdlib::Distribution& normal = *stdlib::find_family("normal")->forms[0].distribution;
  const Symbol quantile = normal.trace_inverse_cdf({x}, std::array{stdlib::Blocks{0}, stdlib::Blocks{1}});
  CHECK_CONTAINS(complaint(derivative(quantile, x)), "does not have");
}

}  // namespace
}  // namespace hunch::test
