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
      "hitting_times([i == 1 ? one_hot(1, n) : t[i] for i in 1..n], 1)",
      ("min(hitting_times([i == 2 ? one_hot(2, n) : i == 3 ? [j == 1 ? b : j == 3 ? 1 - b : 0 for j in 1..n] "
       ": t[i] for i in 1..n], 1), 9)"),
      "matrix_power(v, 2 + (a > 0))",
      "matrix_power(v, 0)",
      "marginal(p, t, 3 + (a > 0))",
      "marginal(p, t, 1)",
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
      "gp_squared_exponential(w, a, b)",
      "gp_matern12(v, a, b)",
      "gp_matern32(u, w, a, b)",
      "gp_matern52(v / x, a, 1)",
      "gp_periodic(v, a, b, x[1])",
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
      "half_student_t(a, b), x",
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
      "pert(-a, b, a), u",
      "von_mises(b, a), u",
      "multinomial(p), 1..n",
      "multinomial(t, sum(1..n)), 1..n",
      "dirichlet(x), t",
      "multi_normal(x, m), u",
      "multi_normal(u, precision = m), v",
      "multi_normal(v, [m * i for i in 1..n]), x",
      "multi_student_t(a, x, m), v",
      "sum_to_zero_normal(a), u - mean(u)",
      "icar(1..n - 1, 2..n, x), [row - mean(row) for row in v]",
      "wishart(n + a, m), s",
      "inv_wishart(n + a, s), m",
      "lkj(a), s",
      "markov_chain(p, t), [1, 2, 2, 1]",
      "truncated(normal(b, a), lower = -a, upper = 3), u",
      "truncated(poisson(a), lower = 1), 2",
      "censored(weibull(a, b), upper = 1), min(x, 1)",
      "censored(weibull(a, b), left = w < 0, right = w > 0.5), x",
      "weighted(normal(a, b), w^2), u",
      "zero_inflated(poisson(x), b), 0..n - 1",
      "hurdle(binomial(9, p), logit = u), 0..n - 1",
      "hurdle(gamma(a, x), b), x * (w > 0.5)",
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

TEST_CASE("tails and quantiles have their gradients, also nested", "[gradients]") {
  for (const char* law :
       {"normal(b, a)",
        "half_normal(a)",
        "lognormal(b, x)",
        "student_t(a, b, x)",
        "cauchy(b, a)",
        "half_cauchy(a)",
        "half_student_t(a, x)",
        "pert(-b, b, a)",
        "zero_inflated(normal(u, a), b)",
        "laplace(b, a)",
        "logistic(b, a)",
        "exponential(x)",
        "gamma(a, b)",
        "inv_gamma(a, b)",
        "chi_square(a)",
        "beta(a, x)",
        "weibull(a, x)",
        "gumbel(b, a)",
        "pareto(b / 2, a)",
        "uniform(-b, a)",
        "triangular(-b, b, a)",
        "von_mises(b, a)",
        "truncated(gamma(a, x), lower = b / 2, upper = a)",
        "censored(normal(u, a), lower = -b, upper = b + 1)",
        "mixture([b, 1 - b], [truncated(normal(u, a), lower = -b), gamma(a, b)])",
        "censored(truncated(mixture([b, 1 - b], [normal(u, 1), weibull(a, b)]), lower = -a), upper = a)"}) {
    for (const char* use : {"cdf({0}, x / 2) + log_cdf({0}, 0.6) * log_ccdf({0}, b + 0.1)", "cdf({}, 9 * w)",
                            "quantile({}, inv_logit(u + 2 * w))"})
      check_gradient(with_arrays(4, "factor sum(" + fmt::format(fmt::runtime(use), law) + ")"));
  }
  for (const char* law :
       {"bernoulli(b)", "binomial(5, logit = u)", "beta_binomial(5, a, x)", "categorical(t)", "geometric(b)",
        "ordered_logistic(u, cumulative_sum(x))", "poisson(x)", "negative_binomial(x, a)",
        "hypergeometric(3, 4, 5)", "zero_inflated(poisson(x), b)", "hurdle(geometric(b), logit = u)",
        "truncated(poisson(x), lower = 1, upper = 3.5)",
        "censored(negative_binomial(x, a), lower = 1, upper = 3)",
        "mixture([b, 1 - b], [poisson(a), truncated(geometric(b), upper = 2)])"}) {
    check_gradient(with_arrays(
        4,
        fmt::format("factor sum(cdf({0}, 0..3) + exp(log_ccdf({0}, 2 * x + w - 1)) + a * quantile({0}, b))",
                    law)));
  }
}

const std::string own_distributions = R"(
    distribution by_cdf(r) -> real {
      fn log_density(y) { return log(r) - r * y }
      fn support() { return [0, inf] }
      fn cdf(y) { return 1 - exp(-r * y) }
    }
    distribution by_log_cdf(r) -> real {
      fn log_density(y) { return log(r) - r * y }
      fn support() { return [0, inf] }
      fn log_cdf(y) { return log1m_exp(-r * y) }
    }
    distribution by_log_ccdf(r) -> real {
      fn log_density(y) { return log(r) - r * y }
      fn support() { return [0, inf] }
      fn log_ccdf(y) { return log_ccdf(exponential(r), y) }
    }
    distribution shifted(low, r) -> real {
      fn log_density(y) { return log(r) - r * (y - low) }
      fn support() { return [low, inf] }
      fn cdf(y) { return -expm1(-r * (y - low)) }
      fn log_ccdf(y) { return -r * (y - low) }
    }
    distribution failures(q) -> int {
      fn log_density(k) { return log(q) + k * log1p(-q) }
      fn support() { return [0, inf] }
      fn log_ccdf(k) { return (k + 1) * log1p(-q) }
    }
)";

TEST_CASE("truncation and censoring have their gradients, on few rows and on many", "[gradients]") {
  for (const char* statement :
       {"observe min(max(y, -0.3), 0.5) ~ censored(normal(b + u[1] * z, a), lower = -0.3, upper = 0.5)",
        "observe max(y, z) ~ censored(student_t(a, u[1 + i % n], b), lower = z)",
        "observe min(y + 1.1, 1.5) ~ censored(weibull(a, exp(b * z)), upper = 1.5)",
        "observe min(y + 1.1, 1.5) ~ censored(gamma(a, b), upper = 1.5)",
        "observe min(max(i % 5, 1), 3) ~ censored(poisson(exp(b * z)), lower = 1, upper = 3)",
        ("observe min(i % 5, 3) ~ censored(mixture(softmax([[b, zz] for zz in z]), [poisson(a), "
         "geometric(b)]), upper = 3)"),
        "observe y ~ truncated(normal(b * z, a), lower = [k % 2 == 0 ? -inf : -1 for k in i], upper = a)",
        "observe y + 1.1 ~ truncated(lognormal(b * z, a), lower = 0, upper = 3)",
        "observe y + 1.1 ~ truncated(student_t(a, 0, b), lower = 0)",
        "observe min(y + 1.1, 1.5) ~ censored(by_cdf(exp(b * z)), upper = 1.5)",
        "observe y + 1.1 ~ truncated(by_log_cdf(a), lower = 0, upper = 3)",
        "observe y + 1.1 ~ truncated(by_log_ccdf(exp(b * z)), lower = 0.1)",
        "observe min(y, 0.5) ~ censored(shifted(z / 2 - a, b), upper = 0.5)",
        "observe min(i % 5, 3) ~ censored(failures(b), upper = 3)"}) {
    for (const int rows : {7, 301}) {
      check_gradient(own_distributions +
                     with_arrays(3, fmt::format("let i = 1..{}; let y = sin(i); let z = cos(3 * i)\n{}", rows,
                                                statement)));
    }
  }
}

TEST_CASE("a truncation far from 0 has its gradient", "[gradients]") {
  Density density =
      Model::compile("mu ~ flat(); observe 1e7 + 0.5 ~ truncated(normal(mu, 1), lower = 1e7)").density({});
  std::array<double, 1> gradient{};
  density.log_density(std::array{1e7}, gradient);
  CHECK(std::abs(gradient[0] - (0.5 - std::sqrt(2 / pi))) < 1e-12);
}

TEST_CASE("any one of cdf, log_cdf and log_ccdf gives a distribution both tails", "[gradients]") {
  for (const char* law : {"by_cdf(2)", "by_log_cdf(2)", "by_log_ccdf(2)", "shifted(0, 2)"}) {
    INFO(law);
    const Posterior posterior = infer(own_distributions + fmt::format(R"(y ~ {0}
        query y, lower = log_cdf({0}, 1), upper = log_ccdf({0}, 1), half = quantile({0}, 0.5), u = cdf({0}, y)
        query before = cdf({0}, -1), gap = abs(log_ccdf({0}, y) + 2 * y))",
                                                                      law),
                                      Ancestral{});
    check_mean(posterior["y"], 0.5);
    check_mean(posterior["u"], 0.5);
    CHECK(std::abs(posterior["lower"].mean - std::log1p(-std::exp(-2))) < 1e-14);
    CHECK(std::abs(posterior["upper"].mean + 2) < 1e-14);
    CHECK(std::abs(posterior["half"].mean - log_two / 2) < 1e-14);
    CHECK(posterior["before"].mean == 0);
    CHECK(posterior["gap"].mean < 1e-12);
  }
  CHECK(infer(own_distributions + "query y = log_ccdf(shifted(0, 2), 500)")["y"].mean == -1000);
  CHECK_CONTAINS(error_of([] {
                   infer(
                       "distribution d(r) -> real { fn log_density(y) { return 0 }\nfn log_cdf(y) { return r "
                       "} }\nquery log_cdf(d(2), 1)");
                 }),
                 "the log_cdf of d is 2 at 1");
  CHECK(infer("fn log_cdf(p, q) { return p + q }\nlet log_ccdf = 4\nquery y = log_cdf(1, log_ccdf)")["y"]
            .mean == 5);
}

TEST_CASE("the density gives an upper tail that one minus the cdf has lost", "[gradients]") {
  const Posterior posterior = infer(own_distributions + R"(
      distribution power(k) -> real {
        fn log_density(y) { return log(k) - (k + 1) * log(y) }
        fn support() { return [1, inf] }
        fn cdf(y) { return 1 - y^(-k) }
      }
      distribution wedge(k) -> real {
        fn log_density(y) { return log(k) + (k - 1) * log1p(-y) }
        fn support() { return [0, 1] }
        fn cdf(y) { return 1 - (1 - y)^k }
      }
      distribution halves() -> int {
        fn log_density(k) { return -(k + 1) * log(2) }
        fn support() { return [0, inf] }
        fn cdf(k) { return 1 - 0.5^(k + 1) }
      }
      query near = log_ccdf(by_cdf(2), 10) + 20, far = log_ccdf(by_cdf(1e-6), 1e9) + 1000
      query heavy = log_ccdf(power(1), 1e20) + log(1e20), bounded = log_ccdf(wedge(30), 0.9) - 30 * log(0.1)
      query whole = log_ccdf(halves(), 99) + 100 * log(2))");
  for (const char* name : {"near", "far", "heavy", "bounded", "whole"}) {
    INFO(name);
    CHECK(std::abs(posterior[name].mean) < 1e-10);
  }
}

TEST_CASE("bounds that move with other variables are exact", "[gradients]") {
  for (const char* law :
       {"uniform(m, m + 2)", "triangular(m, m + 1, m + 2)",
        "truncated(normal(m + 1, 1), lower = m, upper = m + 2)",
        "mixture([0.5, 0.5], [uniform(m, m + 1.5), uniform(m + 0.5, m + 2)])", "shifted(m, 1)"}) {
    INFO(law);
    const Model model =
        Model::compile(own_distributions + fmt::format("m ~ normal(1e7, 1); y ~ {}; query d = y - 1e7", law));
    CHECK_FALSE(contains(model.explain({}, Nuts{}), "differences"));
    check_mean(model.infer({}, Nuts{}, {.seed = 1})["d"], 1);
  }
}

TEST_CASE("a host's code takes differences on its own scale, and says so", "[gradients]") {
  host::Library library;
  library.function("bend", [](double y) { return std::tanh(y - 1e7); });
  library.add(
      host::Distribution{.name = "wait",
                         .parameters = {{.name = "rate", .values = host::Parameter::Values::positive}},
                         .support = {0, infinity},
                         .log_density = [](double y, host::Arguments a) { return std::log(a[0]) - a[0] * y; },
                         .cdf = [](double y, host::Arguments a) { return -std::expm1(-a[0] * y); }});
  const Model bent = Model::compile("m ~ normal(1e7, 1); factor bend(m)", {.library = library});
  std::array<double, 1> gradient{};
  bent.density({}).log_density(std::array{1e7 + 0.5}, gradient);
  CHECK(std::abs(gradient[0] - (0.5 - std::pow(std::tanh(0.5), 2))) < 1e-6);
  CHECK_CONTAINS(bent.explain({}, Nuts{}),
                 "the derivative of the host's 'bend' comes from central differences");
  for (const char* loop : {"for i in 1..500 { y = bend(y + m) }", "while y < 3 { y = y + 2 + bend(m) }"}) {
    const std::string source = fmt::format("m ~ normal(1e7, 1); var y = 0.0; {}\nfactor y", loop);
    CHECK_CONTAINS(Model::compile(source, {.library = library}).explain({}, Nuts{}), "the host's 'bend'");
  }
  const std::string waits = with_arrays(4,
                                        "observe min(w + 1, 1) ~ censored(wait(x), upper = 1); observe w + 2 "
                                        "~ truncated(wait(a), lower = b)\nfactor quantile(wait(a), b)");
  check_gradient(waits, library);
  CHECK_CONTAINS(Model::compile(waits, {.library = library}).explain({}, Nuts{}),
                 "the derivative of the host's 'wait'");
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
