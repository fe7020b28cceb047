// Gradients against central differences of the engine's own log density.
#include <fmt/format.h>

#include <cmath>
#include <set>

#include "stdlib/distributions/family.hpp"
#include "stdlib/functions/array_function.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hunch::test {
namespace {

/// At a point near the prior, for a model whose reals are all free to move.
void check_gradient(const std::string& source, const host::Library& library = {}) {
  INFO(source);
  Density density = Model::compile(source, {.library = library}).density({});
  std::vector<double> point = density.starting_point(1);
  std::vector<double> gradient(point.size());
  REQUIRE(std::isfinite(density.log_density(point, gradient)));
  for (std::size_t i = 0; i < point.size(); i += 1 + point.size() / 24) {
    INFO(density.variables()[i].name);
    const auto at = [&](double step) {
      std::vector<double> moved = point;
      moved[i] += step;
      return density.log_density(moved);
    };
    constexpr double step = 1e-4;
    const double slope = density.variables()[i].type == Summary::Type::real
                             ? (8 * (at(step) - at(-step)) - (at(2 * step) - at(-2 * step))) / (12 * step)
                             : 0;
    CAPTURE(gradient[i], slope);
    CHECK(std::abs(gradient[i] - slope) <= 2e-6 * std::max(1.0, std::abs(slope)));
  }
}

TEST_CASE("every function of scalars has its gradient, on scalars and on long arrays", "[gradients]") {
  for (const stdlib::ElementFunction& function : stdlib::element_functions()) {
    if (function.typing == stdlib::Typing::logical || function.name == "select" || function.name == "copy")
      continue;
    const std::string call = function.summary.empty()
                                 ? fmt::format("({} {} b)", function.arity == 2 ? "a" : "", function.name)
                                 : fmt::format("{}({})", function.name,
                                               function.name == "acosh"       ? "a"
                                               : function.name == "log1m_exp" ? "-b"
                                               : function.arity == 2          ? "a, b"
                                                                              : "b");
    for (const char* shapes : {"a ~ normal(2.4, 0.02); b ~ normal(0.7, 0.02)",
                               "a ~ normal(2.4, 0.02); b: real[301] ~ normal(0.7, 0.01)",
                               "a: real[5] ~ normal(2.4, 0.02); b: real[5] ~ normal(0.7, 0.02)"})
      check_gradient(fmt::format("{}\nfactor sum({} * sum(a))", shapes, call));
  }
  on_each_instruction_set([] {
    check_gradient(
        "a ~ normal(0, 1); b: real[777] ~ normal(a, 2)\nfactor sum(log(1 + b^2) * sin(a * b) - log1p_exp(b - "
        "a) + max(b, a)^3 / 99)");
  });
}

/// `x` holds positive numbers about 1, `p` is a simplex, `m` a positive-definite matrix and `t` a transition
/// matrix.
std::string with_arrays(int n, const std::string& statement) {
  return fmt::format(R"(let n = {}
      u: real[n] ~ normal(0, 0.2); v: real[n, n] ~ normal(0, 0.3); a ~ normal(2, 0.1); b ~ normal(0.4, 0.02)
      let x = exp(u); let p = softmax(u); let t = softmax(v); let m = v @ transpose(v) + diag_matrix(x); let w = sin(1..n)
      let s = m / sqrt(outer(diagonal(m), diagonal(m)))
      {})",
                     n, statement);
}

TEST_CASE("every function of arrays has its gradient, on small and large ones", "[gradients]") {
  const std::vector<std::string> calls{
      "cholesky(m)",
      "cholesky_of_inverse(m)",
      "inverse(v + m)",
      "solve(v + m, x)",
      "solve(m, v)",
      "determinant(v + m)",
      "log_determinant(v + m)",
      "eigenvalues(m)",
      "eigenvectors(m)^2",
      "matrix_power(v, 3)",
      "sort(u)",
      "cumulative_sum(u)",
      "cumulative_product(x)",
      "normalize(m^2)",
      "softmax(v)",
      "marginal(p, t, 4)",
      "stationary(t)",
      "hitting_times(t, 1)",
      "hitting_probabilities([i == 2 ? one_hot(2, n) : t[i] for i in 1..n], 1)",
      "absorption_probabilities([i <= 2 ? one_hot(i, n) : t[i] for i in 1..n])",
      "absorption_times([i <= 2 ? one_hot(i, n) : t[i] for i in 1..n])",
      "order(u) * u",
      "rank(u) * u",
      "u[argmin(u)] + u[argmax(u)]",
      "product(x)",
      "min(u) + max(v)",
      "log_sum_exp(v)",
      "v @ x",
      "x @ v",
      "v @ m",
      "outer(w, w) @ x",
      "x @ outer(w, 1..n)",
      "[v[i] @ x for i in 1..n]",
      "[sum(cholesky(m * i) @ v[i]) for i in 1..5]",
      "[max(v[i]) for i in 1..n]",
      "sd(v) + median(u) + norm(x)"};
  for (const stdlib::ArrayFunction& function : stdlib::array_functions()) {
    INFO(function.name);
    CHECK((function.rearranges || std::ranges::any_of(calls, [&](const std::string& call) {
             return contains(call, std::string(function.name) + "(");
           })));
  }
  for (const std::string& call : calls) {
    for (const int n : {5, 17})
      check_gradient(with_arrays(n, fmt::format("let y = flatten({}); factor y @ cos(1..size(y))", call)));
  }
}

TEST_CASE("every distribution has its gradient, in its parameters and its outcome", "[gradients]") {
  const std::vector<std::string> cases{
      "bernoulli(b), true",
      "bernoulli(logit = u), w > 0",
      "binomial(9, b), 1..n",
      "binomial(9, logit = u), 3",
      "beta_binomial(9, a, x), 4",
      "categorical(p), 2",
      "categorical(logit = v), 1..n",
      "ordered_logistic(u, cumulative_sum(x)), [1, 2, n, n + 1, 3, 3, 1, 2][1..n]",
      "geometric(b), 3",
      "poisson(x), 0..n - 1",
      "poisson(log_rate = u), 2",
      "poisson(a * 1e5), 200000",
      "negative_binomial(x, a), 3",
      "negative_binomial(shape = a, rate = x), 0",
      "negative_binomial(successes = a, p = b), 5",
      "hypergeometric(3, 4, 5), 1",
      "uniform_int(1, 5), 2",
      "uniform(-a, a), u",
      "flat(), u",
      "normal(a, x), u",
      "normal(a, precision = b), u",
      "half_normal(a), x",
      "lognormal(b, a), x",
      "student_t(a, b, x), u",
      "cauchy(b, x), u",
      "half_cauchy(a), x",
      "laplace(a, x), u",
      "logistic(b, x), u",
      "exponential(a), x",
      "gamma(a, b), x",
      "gamma(x, scale = b), a",
      "inv_gamma(a, b), x",
      "chi_square(a), x",
      "beta(a, x), b",
      "weibull(a, b), x",
      "gumbel(b, a), u",
      "pareto(b / 2, a), x",
      "triangular(-a, b, a), u",
      "von_mises(b, a), u",
      "multinomial(p), 1..n",
      "multinomial(t, sum(1..n)), 1..n",
      "dirichlet(x), t",
      "multi_normal(x, m), u",
      "multi_normal(u, precision = m), v",
      "multi_normal(v, [m * i for i in 1..n]), x",
      "multi_student_t(a, x, m), v",
      "wishart(n + a, m), s",
      "inv_wishart(n + a, s), m",
      "lkj(a), s",
      "markov_chain(p, t), [1, 2, 2, 1]",
      "truncated(normal(b, a), lower = -a, upper = 3), u",
      "truncated(poisson(a), lower = 1), 2",
      "censored(weibull(a, b), upper = 1), min(x, 1)",
      "mixture([b, 1 - b], [normal(a, 1), student_t(3, 0, x)]), u",
      "mixture(p, [gamma(a * i, x[i]) for i in 1..n]), x"};
  for (const stdlib::Family& family : stdlib::families()) {
    INFO(family.name());
    CHECK(std::ranges::any_of(
        cases, [&](const std::string& item) { return item.starts_with(std::string(family.name()) + "("); }));
  }
  for (const std::string& item : cases) {
    for (const int n : {3, 8}) check_gradient(with_arrays(n, "factor sum(log_density(" + item + "))"));
  }
  check_gradient(with_arrays(3, "factor sum(cdf(gamma(a, b), x)) + quantile(student_t(a, 0, x[1]), b)"));
}

TEST_CASE("gradients pass through branches, loops, indices and foreign code", "[gradients]") {
  for (const char* statement :
       {"for i in 1..n { if u[i] > 0 { observe 1 ~ normal(sqrt(u[i]), a) } else { factor log(-u[i]) * b } }",
        "var y = a; while y < 9 { y = y + x[1] + b }\nfactor y",
        "fn f(y: real) -> real { return y > 5 ? y : f(y + a) * b }\nfactor f(u[1])",
        "k ~ categorical(p); var y = x; y[k] = a; observe 1 ~ normal(y[1] + v[k, k], m[k, k])",
        "var y = 0.0; for i in 1..300 { y = b * y + u[1 + i % n]; observe sin(i) ~ normal(y, a) }",
        "for i in 1..200 { observe sin(i) ~ normal(1e3 + u[1 + i % n] + b * cos(i) - 1e3, a) }",
        "y ~ multi_normal(u, m); observe y[2] = 0.3"})
    check_gradient(with_arrays(4, statement));
  host::Library library;
  library.function("bend",
                   [](double y, std::span<const double> all) { return std::sin(y * all[0]) * all[1]; });
  check_gradient(with_arrays(4, "factor sum(bend(u, x))"), library);
}

TEST_CASE("a gradient counts every row of data that outgrows the cache", "[gradients]") {
  constexpr int rows = 300'001;
  const std::string source =
      fmt::format("b ~ flat(); let i = 1..{}; observe i % 2 ~ poisson(log_rate = b * sin(i))", rows);
  Density density = Model::compile(source).density({});
  double height = 0;
  double slope = 0;
  for (int i = 1; i <= rows; ++i) {
    height += i % 2 * 0.5 * std::sin(i) - std::exp(0.5 * std::sin(i));
    slope += std::sin(i) * (i % 2 - std::exp(0.5 * std::sin(i)));
  }
  std::array<double, 1> gradient{};
  CHECK(std::abs(density.log_density(std::array{0.5}, gradient) - height) < 1e-5);
  CHECK(std::abs(gradient[0] - slope) < 1e-5);
}

TEST_CASE("a gradient needs room, and is NaN outside the support", "[gradients]") {
  Density density = Model::compile("x ~ exponential(2)").density({});
  std::array<double, 1> gradient{};
  CHECK(density.log_density(std::array{-1.0}, gradient) == -infinity);
  CHECK(std::isnan(gradient[0]));
  CHECK_CONTAINS(error_of([&] { density.log_density(std::array{1.0}, {}); }), "room for 0");
}

}  // namespace
}  // namespace hunch::test
