// What the analyses find must follow from the mathematics of a model, and not from how that is spelt.
#include <cmath>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

TEST_CASE("a constant power is conjugate however it is spelt", "[methods]") {
  // With n = 4 and Σ y² = 15, a gamma(3, 2) prior on the precision gives gamma(5, 9.5).
  for (const std::string sd :
       {"1 / sqrt(tau)", "inv_sqrt(tau)", "tau^-0.5", "pow(tau, -0.5)", "(1 / tau)^0.5", "1 / tau^0.5",
        "sqrt(tau^-1)", "(tau^2)^-0.25", "2 * (4 * tau^1.0)^-0.5"}) {
    INFO(sd);
    const std::string source = "tau ~ gamma(3, 2); observe [1, -2, 3, 1] ~ normal(0, " + sd + ")";
    CHECK_CONTAINS(Model::compile(source).explain({}, Gibbs{}), "tau: conjugate gamma");
    check_mean(infer(source, Gibbs{})["tau"], 5 / 9.5);
  }
  const std::string variances =
      "v: real[2] ~ inv_gamma(4, 2); for i in 1..4 { observe i ~ normal(0, v[1 + i % 2]^0.5) }";
  CHECK_CONTAINS(Model::compile(variances).explain({}, Gibbs{}), "v: conjugate gamma or inverse");
  const Posterior posterior = infer(variances, Gibbs{});
  check_mean(posterior["v[1]"], (2 + 20 / 2.0) / 4);
  check_mean(posterior["v[2]"], (2 + 10 / 2.0) / 4);
}

TEST_CASE("a power that is not conjugate gets another update, and the right answer", "[methods]") {
  // Under a half-normal prior, x^4 exp(-x² / 2) exp(-x²) has the mean √(2 / 3) Γ(3) / Γ(5 / 2).
  const std::string squared = "x ~ half_normal(1); observe 2 ~ poisson(x^2.0)";
  CHECK_CONTAINS(Model::compile(squared).explain({}, Gibbs{}), "x: slice sampling on two sums");
  check_mean(infer(squared, Gibbs{})["x"], std::sqrt(2 / 3.0) * 2 / std::tgamma(2.5));
  for (const std::string rate : {"x^(1 / 3)", "x^0", "x^x", "2^x", "(1 + x)^0.5", "x^40"}) {
    INFO(rate);
    const std::string source = "x ~ gamma(30, 30); observe 2 ~ poisson(" + rate + ")";
    CHECK_CONTAINS(Model::compile(source).explain({}, Gibbs{}), "x: slice sampling, since");
    check_same_mean(infer(source, Gibbs{})["x"], infer(source, LikelihoodWeighting{})["x"]);
  }
}

/// What `auto` and the pathwise gradient each make of a function of x, a real between 0 and 3.
void check_jumps(const std::string& definition, bool jumps) {
  INFO(definition);
  const std::string model = "b ~ bernoulli(0.5); k ~ uniform_int(1, 3); " + definition;
  const std::string explained =
      Model::compile("x ~ uniform(0, 3); " + model + "\nobserve sin(1..100) ~ cauchy(y, 1)")
          .explain({}, Auto{});
  CHECK_CONTAINS(explained, jumps ? "the density has jumps" : "the density has a gradient");
  const std::string error = error_of([&] {
    Model::compile("param m = 1; x ~ uniform(0, m); " + model + "\nminimize y")
        .explain({}, Sgd{.pathwise = true});
  });
  CHECK_CONTAINS(error, jumps ? "cannot follow a param through this jump" : "no error");
}

TEST_CASE("all analyses agree on what jumps", "[methods]") {
  for (const std::string value : {"x - floor(x)", "x % 1", "x - round(x)", "x > 1 ? x : 0", "argmax([x, 1])",
                                  "rank([x, 1])[1]", "quantile(poisson(x), 0.5)"})
    check_jumps("let y = " + value, true);
  for (const std::string value :
       {"abs(x - 1)", "max(x, 1)", "max([x, 1, 2 - x])", "sort([x, 1])[1]", "x + k % 2", "x * (k > 1)",
        "cdf(poisson(x), 2)", "quantile(normal(x, 1), 0.3)"})
    check_jumps("let y = " + value, false);
  check_jumps("var y = x; if b { y = x % 1 }", true);
  check_jumps("var y = x; if b { if k == 2 { y = 2 * x } }", false);
}

TEST_CASE("both spellings of a sawtooth give its posterior", "[methods]") {
  // The likelihood repeats in each unit, where it is a normal around 0.5 that the ends hardly cut.
  for (const std::string value : {"x % 1", "x - floor(x)"}) {
    const Posterior posterior =
        infer("x ~ uniform(0, 3); let u = " + value +
              "; observe fill(0.5, 100) ~ normal(u, 1); query u, square = (u - 0.5)^2");
    CHECK(posterior.method == "gibbs");
    check_mean(posterior["u"], 0.5);
    check_mean(posterior["square"], 0.01);
  }
}

}  // namespace
}  // namespace hunch::test
