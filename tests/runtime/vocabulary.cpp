// Kernels, vectors that sum to zero, extra zeros, and rows that are weighted or censored: against closed
// forms.
#include <fmt/format.h>

#include <hunch/trust.hpp>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Of a program whose query `value` is a constant.
double value_of(const std::string& source) { return infer(source, Ancestral{.samples = 1})["value"].mean; }

TEST_CASE("each kernel is its formula, on numbers and on rows, within one set of inputs and between two",
          "[stdlib]") {
  const std::string inputs = R"(
      let t = [0, 1, 3]; let u = [0.5, 3]
      let x = [[0, 1], [2, -1], [0.5, 0.5]]; let y = [[2, -1], [1, 4]]
      )";
  for (const auto& [kernel, more, formula] :
       {std::tuple{"gp_squared_exponential", "", "exp(-r^2 / (2 * 1.5^2))"},
        {"gp_matern12", "", "exp(-r / 1.5)"},
        {"gp_matern32", "", "(1 + sqrt(3) * r / 1.5) * exp(-sqrt(3) * r / 1.5)"},
        {"gp_matern52", "", "(1 + sqrt(5) * r / 1.5 + 5 * r^2 / (3 * 1.5^2)) * exp(-sqrt(5) * r / 1.5)"},
        {"gp_periodic", ", period = 2.6", "exp(-2 * sum(sin(pi * gap / 2.6)^2) / 1.5^2)"}}) {
    for (const auto& [written, first, second] :
         {std::tuple{"t", "t", "t"}, {"t, u", "t", "u"}, {"x", "x", "x"}, {"x, y", "x", "y"}}) {
      CAPTURE(kernel, written);
      CHECK(value_of(inputs + fmt::format(R"(
          fn entry(gap) {{ let r = norm(gap); return 4 * {} }}
          let truth = [[entry(flatten(a - b)) for b in {}] for a in {}]
          query value = max(abs({}({}, 2, 1.5{}) - truth)))",
                                          formula, second, first, kernel, written, more)) < 1e-14);
    }
  }
}

TEST_CASE("a kernel on random inputs has no jump", "[methods]") {
  CHECK(infer(R"(
      scales: real[2] ~ lognormal(0, 1)
      let x = [[sin(i), cos(2 * i)] for i in 1..12]
      observe 9 * sin(1..12) ~ multi_normal(fill(0.0, 12), gp_matern32(x / scales, 1, 1) + 0.01 * identity(12)))")
            .method == "nuts");
  CHECK(value_of("query value = distances([2], [2])[1, 1]") == 0);
}

TEST_CASE("a program's own names hide the library's", "[compiler]") {
  CHECK(value_of(R"(
      fn distances(a) { return a }
      fn hurdle(a) { return a + 1 }
      fn must_be_positive(a) { return 0 }
      distribution pert(a) -> real { fn log_density(x) { return a } }
      let weighted = 2; let icar = 3
      query value = distances(weighted) + hurdle(icar) + log_density(pert(5), 0) + gp_matern12([1], 2, 1)[1, 1])") ==
        15);
}

TEST_CASE("draws that sum to zero have the pseudo-inverse of their precision as covariance", "[methods]") {
  // On a ring of n, the covariance at lag k is (n² - 1) / (12 n) - k (n - k) / (2 n).
  const std::string prior = R"(
      x: real[2, 41] ~ icar(1..40, (1..40) % 40 + 1, [1, 3])
      a: real[2, 4] ~ sum_to_zero_normal([1, 2])
      query same = x[1, 7]^2, far = x[2, 1] * x[2, 11], alone = x[2, 41]^2, rows = x[1, 1] * x[2, 1]
      query own = a[2, 1]^2, other = a[1, 1] * a[1, 4], total = abs(sum(x[2, 1..40])) + abs(sum(a[1]))
      )";
  for (const Posterior& posterior : {infer(prior, Ancestral{.samples = 20'000}),
                                     infer(prior + "observe 0 ~ normal(sum(x) + sum(a), 1e6)", Nuts{})}) {
    check_mean(posterior["same"], 1599.0 / 480);
    check_mean(posterior["far"], 9 * (1599.0 / 480 - 300.0 / 80));
    check_mean(posterior["alone"], 9);
    check_mean(posterior["rows"], 0);
    check_mean(posterior["own"], 3);
    check_mean(posterior["other"], -0.25);
    CHECK(posterior["total"].mean < 1e-12);
  }
}

TEST_CASE("an observed vector that sums to zero informs its scale by its free dimensions", "[methods]") {
  // Each has 3 dimensions and a sum of squares of 6, which makes its precision gamma(3.5, 4).
  for (const char* evidence :
       {"[1, -2, 1, 0] ~ sum_to_zero_normal(", "[0.5, -0.5, 1, -1, 1] ~ icar([1, 3], [2, 4], "}) {
    const std::string source = fmt::format("tau ~ gamma(2, 1); observe {}1 / sqrt(tau))", evidence);
    check_mean(infer(source, Nuts{})["tau"], 3.5 / 4);
    check_mean(infer(source, LikelihoodWeighting{})["tau"], 3.5 / 4);
  }
}

/// That both have the same log density and gradient in `a` and `b`.
void check_same_density(const std::string& first, const std::string& second) {
  INFO(first);
  const std::string start = R"(
      a ~ gamma(2, 1); b ~ beta(2, 2)
      let n = 300; let k = (1..n) % 4; let t = k + 0.5; let w = (1..n) % 3; let out = (1..n) % 5 == 0
      )";
  std::array<std::vector<double>, 2> results;
  for (const std::size_t side : {0, 1}) {
    Density density = Model::compile(start + (side == 0 ? first : second)).density({});
    const std::vector<double> point{1.3, 0.4};
    results[side].resize(2);
    const double traced = density.log_density(point, results[side]);
    results[side].insert(results[side].end(), {traced, density.log_density(point)});
  }
  for (std::size_t i = 0; i < results[0].size(); ++i) {
    CAPTURE(i, results[0][i], results[1][i]);
    CHECK(std::abs(results[0][i] - results[1][i]) <= 1e-10 * std::abs(results[1][i]));
  }
}

TEST_CASE("weights, indicators and extra zeros give the densities that one writes by hand", "[gradients]") {
  check_same_density("observe t ~ weighted(gamma(a, b), w)",
                     "for i in 1..n { for j in 1..w[i] { observe t[i] ~ gamma(a, b) } }");
  check_same_density("observe [[1, 2], [0, 1]] ~ weighted(multi_normal([a, b], a * identity(2)), [2, 1])",
                     "observe [[1, 2], [1, 2], [0, 1]] ~ multi_normal([a, b], a * identity(2))");
  check_same_density("observe [1, 9] ~ weighted(uniform(b, a), [1.5, 0])", "factor -1.5 * log(a - b)");
  check_same_density("observe t ~ censored(weibull(a, 9 * b), right = out)",
                     "let d = weibull(a, 9 * b); factor out ? log_ccdf(d, t) : log_density(d, t)");
  check_same_density("observe k ~ censored(poisson(a * b), left = w == 0 && !out, right = out)",
                     "let d = poisson(a * b)\n"
                     "factor out ? log_ccdf(d, k - 1) : w == 0 ? log_cdf(d, k) : log_density(d, k)");
  check_same_density("observe [0.1, 1] ~ censored(uniform(b, a), right = [true, false])",
                     "factor -log(a - b)");
  check_same_density("for i in 1..n { observe t[i] ~ weighted(censored(normal(a, b), left = out[i]), w[i]) }",
                     "factor w * (out ? log_cdf(normal(a, b), t) : log_density(normal(a, b), t))");
  check_same_density("observe k ~ zero_inflated(poisson(a * t), b)",
                     "observe k ~ mixture([b, 1 - b], [poisson(0), poisson(a * t)])");
  check_same_density("observe k ~ hurdle(negative_binomial(a * t, 2), logit = b)",
                     "observe k == 0 ~ bernoulli(logit = b)\n"
                     "for i in 1..n { if k[i] > 0 { observe k[i] ~ truncated(negative_binomial(a * t[i], 2), "
                     "lower = 1) } }");
  check_same_density(
      "observe k * t ~ hurdle(lognormal(b, a), b)",
      "observe k == 0 ~ bernoulli(b); factor (k > 0) * log_density(lognormal(b, a), max(k, 1) * t)");
}

TEST_CASE("the chance of an extra zero keeps its digits near 1", "[methods]") {
  // The likelihood is exp(-x), which shifts the prior.
  check_mean(infer("x ~ normal(60, 1); observe 2 ~ zero_inflated(poisson(1), inv_logit(x))", Nuts{})["x"],
             59);
}

TEST_CASE("what is missing, replicated or drawn from the prior is neither weighted nor censored",
          "[methods]") {
  const Model model = Model::compile(R"(
      data y: real[3] = [0.1, missing, 0.2]
      observe y ~ weighted(censored(exponential(0.5), right = [true, false, false]), [2, 5, 1])
      query y)");
  const Posterior posterior =
      model.infer({}, LikelihoodWeighting{}, {.seed = 1, .predict = true, .log_likelihood = true});
  check_mean(posterior["y[2]"], 2);
  check_mean(posterior["y_rep[1]"], 2);
  CHECK(std::abs(posterior["log_lik[1]"].mean + 0.1) < 1e-12);
  check_mean(model.infer({}, Ancestral{}, {.seed = 1, .prior = true})["y[1]"], 2);
  CHECK_CONTAINS(error_of([] {
                   Model::compile("p ~ beta(1, 1); observe true ~ weighted(bernoulli(p), 2)").calibrate();
                 }),
                 "cannot be simulated");
}

TEST_CASE("exact inference takes weights, indicators and extra zeros", "[methods]") {
  const Posterior posterior = infer(R"(
      high ~ bernoulli(0.5)
      k ~ hurdle(binomial(2, 0.5), 0.25)
      observe 1 ~ weighted(censored(zero_inflated(binomial(2, high ? 0.5 : 0.25), 0.5), right = true), 2))",
                                    Exact{});
  CHECK(std::abs(posterior["high"].mean - 144.0 / (144 + 49)) < 1e-12);
  CHECK(std::abs(posterior["k"].mean - 1) < 1e-12);
}

}  // namespace
}  // namespace hunch::test
