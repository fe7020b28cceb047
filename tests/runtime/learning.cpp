// Learned and fitted proposals, and the methods that optimise.
#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <numeric>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

TEST_CASE("a learned proposal finds a rare event within 1%", "[methods]") {
  const double truth = std::erfc(6 / std::sqrt(2)) / 2;
  for (const char* proposal : {"normal(m, 1)", "student_t(4, m, s)"}) {
    INFO(proposal);
    const std::string source = fmt::format(
        "param m = 0; param s = 1; x ~ normal(0, 1); propose x ~ {}; query up = x > 0, tail = x > 6; infer "
        "importance(target = tail)",
        proposal);
    const Posterior posterior = infer(source, Importance{.samples = 1'000'000});
    check_mean(posterior["tail"], truth);
    CHECK(posterior["tail"].mcse < 0.01 * truth / 3);
    CHECK_CONTAINS(posterior.notes[0], "for 'tail': m = 6.1");
  }
  const Posterior both = infer(
      "param m = [0.0, 0.0]; x: real[2] ~ normal(0, 1); propose x ~ normal(m, 1); query far = x[1] > 4 && "
      "x[2] < -4",
      Importance{});
  check_mean(both["far"], std::pow(std::erfc(4 / std::sqrt(2)) / 2, 2));
  CHECK(both.warnings.empty());
  CHECK_CONTAINS(
      error_of([] { infer("x ~ normal(0, 1); query tail = x > 6", Importance{.target = "tial"}); }),
      "did you mean 'tail'");
}

TEST_CASE("a proposal learns the posterior, and leaves the model's own params alone", "[methods]") {
  const std::string source =
      "param m = 0; param s = 1; param centre = 2; x ~ normal(centre, 10); propose x ~ logistic(m + 0 * "
      "centre, s); observe 30 ~ normal(x, 0.1); query x, centre";
  const Posterior posterior = infer(source, Importance{});
  check_mean(posterior["x"], (30 * 100 + 2 * 0.01) / 100.01);
  CHECK(posterior["x"].ess > 90'000);
  CHECK(posterior["centre"].mean == 2);
  CHECK(warns(infer(source, Importance{.adapt = false}), "low_ess"));
}

TEST_CASE("importance sampling fits its own proposal, to several modes and to tables", "[methods]") {
  const Posterior modes = infer(
      "x ~ normal(0, 5); observe 49 ~ normal(x^2, 1); observe true ~ bernoulli(x / 100 + 0.5 - 0.5 * tanh(x "
      "/ 9)^9); query right = x > 0",
      Importance{});
  const Posterior plain = infer(
      "x ~ normal(0, 5); observe 49 ~ normal(x^2, 1); observe true ~ bernoulli(x / 100 + 0.5 - 0.5 * tanh(x "
      "/ 9)^9); query right = x > 0",
      LikelihoodWeighting{});
  check_same_mean(modes["right"], plain["right"]);
  CHECK(modes["right"].ess > 10 * plain["right"].ess);
  const Posterior leant = infer(
      "a ~ bernoulli(0.002); b ~ bernoulli(0.001); observe true ~ bernoulli(a || b ? 0.9 : 0.0001); query a",
      Importance{});
  check_mean(leant["a"], 0.002 * 0.9 / (0.002998 * 0.9 + 0.997002 * 0.0001));
  CHECK(leant["a"].ess > 20'000);
}

TEST_CASE("the Pareto k of the weights is that of their tail", "[methods]") {
  // An exponential under one of a higher rate has weights with k = 1 - 1 / rate, and an error of about (1 +
  // k) / sqrt(950).
  for (const double rate : {1.5, 10.0}) {
    const Posterior posterior = infer(fmt::format("x ~ exponential(1); propose x ~ exponential({})", rate),
                                      Importance{.normalize = true});
    check_estimate(*posterior.pareto_k, (2 - 1 / rate) / std::sqrt(950), 1 - 1 / rate);
    CHECK(warns(posterior, "heavy_weights") == (rate == 10));
  }
}

TEST_CASE("weighted draws can be resampled to equal ones", "[methods]") {
  const Model model = Model::compile("x ~ normal(0, 1); observe 2 ~ normal(x, 1)");
  for (const Method& method : {Method(LikelihoodWeighting{.resample = 2000}),
                               Method(Importance{.resample = 2000}), Method(Smc{.resample = 2000})}) {
    const Draws draws = *model.infer({}, method, {.seed = 1, .keep_draws = true}).draws;
    CHECK(draws.weights == std::vector(2000, 1 / 2000.0));
    check_estimate(std::accumulate(draws.values.begin(), draws.values.end(), 0.0) / 2000,
                   std::sqrt(0.5 / 2000), 1);
  }
}

double learned(const Posterior& posterior, const std::string& name) {
  INFO(to_table(posterior));
  CHECK(posterior.warnings.empty());
  return posterior[name].value.value();
}

/// The last 500 steps of 64 runs leave an error of about sd / 180, for the sd of one run's estimate of the
/// minimum.
TEST_CASE("sgd finds the minimum by either gradient", "[methods]") {
  const std::string square = "param m = 0; x ~ normal(m, 1); minimize (x - 300)^2";
  const Posterior by_path = infer(square, Sgd{});
  const Posterior by_score = infer(square, Sgd{.pathwise = false});
  check_estimate(learned(by_path, "m"), 1 / 180.0, 300);
  check_estimate(learned(by_score, "m"), 2 / 180.0, 300);
  CHECK_CONTAINS(by_path.notes[0], "pathwise");
  CHECK_CONTAINS(by_score.notes[0], "score-function");
  // E (x - 3)² = a + (a - 3)² for x ~ gamma(a, 1), and so for a Poisson.
  check_estimate(learned(infer("param a = 1; x ~ gamma(a, 1); minimize (x - 3)^2", Sgd{}), "a"), 3 / 180.0,
                 2.5);
  check_estimate(learned(infer("param a = 0.1; k ~ poisson(a); minimize (k - 3)^2", Sgd{}), "a"), 3 / 180.0,
                 2.5);
  // A jump leaves the score function; the posterior mean of x is (m + 4) / 2.
  check_estimate(learned(infer("param m = 0; x ~ normal(m, 1); minimize abs(x - 1) > 1", Sgd{}), "m"),
                 2 / 180.0, 1);
  const Posterior tilted =
      infer("param m = 0; x ~ normal(m, 1); observe 4 ~ normal(x, 1); minimize (x - 4)^2; query m, x", Sgd{});
  check_estimate(learned(tilted, "m"), 4 / 180.0, 4);
  check_mean(tilted["x"], (*tilted["m"].value + 4) / 2);
}

TEST_CASE("sgd refuses a biased gradient, and warns where there is no minimum", "[methods]") {
  const auto error = [](const std::string& source, const Sgd& method = {}) {
    return error_of([&] { infer("param m = 1; " + source, method); });
  };
  CHECK_CONTAINS(error("x ~ normal(m, 1)"), "needs a 'minimize'");
  CHECK_CONTAINS(error("x ~ normal(0, 1); minimize x"), "needs a 'param'");
  CHECK_CONTAINS(error("x ~ normal(m, 1); minimize x > 0", {.pathwise = true}), "pathwise gradient cannot");
  CHECK_CONTAINS(error("x ~ normal(0, 1); minimize x > m"), "jump");
  CHECK_CONTAINS(error("x ~ uniform(0, m); minimize x > 0.5"), "support");
  CHECK(warns(infer("param m = 1; x ~ normal(m, 1); minimize x", Sgd{}), "not_converged"));
}

TEST_CASE("chains estimate the evidence, unless the prior is improper", "[methods]") {
  const std::string source =
      "p ~ beta(1, 1); z ~ bernoulli(0.25); m ~ normal(0, 3); observe 7 ~ binomial(20, p); observe 2 ~ "
      "normal(m + 5 * z, 4)";
  const double truth = std::log((0.75 * std::exp(-4 / 50.0) + 0.25 * std::exp(-9 / 50.0)) /
                                std::sqrt(50 * std::numbers::pi) / 21);
  for (const Method& method : {Method(Gibbs{.evidence = true}), Method(Nuts{.evidence = true}),
                               Method(MetropolisHastings{.evidence = true})}) {
    const Estimate evidence = *infer(source, method).log_evidence;
    check_estimate(evidence.value, evidence.mcse, truth);
    CHECK(evidence.mcse < 0.02);
  }
  CHECK_CONTAINS(error_of([] { infer("m ~ flat(); observe 1 ~ normal(m, 1)", Gibbs{.evidence = true}); }),
                 "improper");
}

TEST_CASE("replicates of the observations need no change to the model", "[methods]") {
  const Model model = Model::compile(
      "data y: int[N] = [3, 5]; r ~ gamma(1, 1); observe y ~ poisson(r); enum E { a, b }; e: E ~ "
      "categorical([0.5, 0.5]); w ~ bernoulli(e == a ? 0.9 : 0.3)\n"
      "for i in 1..2 { observe 1.5 ~ normal(7, 1) }");
  for (const Method& method : {Method(Gibbs{}), Method(LikelihoodWeighting{}), Method(Nuts{})}) {
    const Posterior posterior = model.infer(Data().observe("w", true), method, {.seed = 1, .predict = true});
    check_mean(posterior["y_rep[2]"], 3);
    CHECK(posterior["y_rep[2]"].sd > 1.3 * posterior["r"].sd);
    check_mean(posterior["w_rep"], 0.75 * 0.9 + 0.25 * 0.3);
    check_mean(posterior["line2_rep#2"], 7);
  }
}

TEST_CASE("tempering weighs modes that no walk crosses", "[methods]") {
  const std::string source =
      "x: real[3] ~ normal(0, 20); factor log_sum_exp(log(0.2) - 50 * sum((x + 9)^2), log(0.8) - 50 * sum((x "
      "- 9)^2)); query right = x[1] > 0";
  const Posterior posterior = infer(source, Tempering{.rungs = 16});
  CHECK(posterior.warnings.empty());
  check_mean(posterior["right"], 0.8);
  CHECK(warns(infer(source, Tempering{.samples = 200, .rungs = 2}), "few_trips"));
}

TEST_CASE("annealing finds the highest point of the joint density", "[methods]") {
  const Posterior posterior = infer(
      "x ~ gamma(4, 2); k ~ poisson(7.5); p ~ dirichlet([2, 3, 5]); unseen ~ normal(x, 1); query x, k, p[3]",
      Anneal{});
  CHECK(posterior.warnings.empty());
  CHECK(std::abs(*posterior["x"].value - 1.5) < 1e-3);
  CHECK(std::abs(*posterior["p[3]"].value - 4 / 7.0) < 1e-3);
  CHECK(posterior["k"].value == 7);
  CHECK(infer("n ~ poisson(3.5); for i in 1..n { b ~ bernoulli(0.6) }\nquery n", Anneal{})["n"].value == 2);
  CHECK(warns(infer("s ~ exponential(1); x ~ normal(0, s)", Anneal{}), "not_converged"));
}

}  // namespace
}  // namespace hunch::test
