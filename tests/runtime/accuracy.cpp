// Stopping by accuracy, and the guarantees that come with it.
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

TEST_CASE("the guarantees miss no more often than delta", "[methods]") {
  constexpr int seeds = 300;
  const Model model =
      Model::compile("a ~ bernoulli(0.5); b ~ bernoulli(a ? 0.1 : 0.02); query a, b, back = a given b");
  const std::array truths{0.5, 0.06, 5 / 6.0};
  for (const bool relative : {false, true}) {
    const double epsilon = relative ? 0.1 : 0.03;
    std::array<int, 3> misses{};
    for (int seed = 0; seed < seeds; ++seed) {
      const Posterior posterior =
          model.infer({}, Ancestral{.epsilon = epsilon, .delta = 0.1, .relative = relative},
                      {.seed = seed, .threads = 1});
      REQUIRE(posterior.guarantee->rule == (relative ? "chernoff" : "hoeffding"));
      for (std::size_t q = 0; q < 3; ++q)
        misses.at(q) +=
            std::abs(posterior.summaries[q].mean - truths.at(q)) > epsilon * (relative ? truths.at(q) : 1)
                ? 1
                : 0;
    }
    CHECK(std::ranges::max(misses) <= seeds / 10);
  }
  CHECK(infer("a ~ bernoulli(0.5); b ~ bernoulli(0.5); condition a || b",
              Rejection{.epsilon = 0.01, .delta = 0.01})
            .samples == 26'492);
}

TEST_CASE("every sampler can stop at a standard error", "[methods]") {
  for (const char* name :
       {"auto", "lw", "importance", "rejection", "gibbs", "mh", "nuts", "hmc", "slice", "smc", "tempering"}) {
    INFO(name);
    const Posterior posterior =
        infer("p ~ beta(1, 1); observe 1 ~ binomial(3, p)", Method(name, {{"error", 0.001}}));
    CHECK(posterior.guarantee->rule == "standard_error");
    CHECK(posterior["p"].mcse <= 0.001);
    CHECK(posterior["p"].mcse > 0.0003);
    check_mean(posterior["p"], 0.4);
  }
}

TEST_CASE("a run stops at a total weight, or says that it could not", "[methods]") {
  const std::string source =
      "p ~ beta(1, 1); observe 1 ~ binomial(99, p); query low = p < 0.01, never = p > 2";
  const Posterior posterior = infer(source, LikelihoodWeighting{.weight = 500});
  CHECK(static_cast<double>(posterior.samples) * std::exp(posterior.log_evidence->value) >= 500);
  CHECK(posterior.samples < 150'000);
  const Posterior capped = infer(source, Rejection{.samples = 5000, .epsilon = 0.1, .relative = true});
  CHECK((warns(capped, "accuracy_unmet") && !capped.guarantee && capped.samples == 5000));
  CHECK_CONTAINS(error_of([] { infer("x ~ normal(0, 1)", Ancestral{.epsilon = 0.1}); }),
                 "holds for probabilities");
  CHECK_CONTAINS(error_of([] { infer("x ~ bernoulli(0.5)", Ancestral{.error = 0.1, .epsilon = 0.1}); }),
                 "only one of");
}

TEST_CASE("the squared error of quasi-random points falls faster than n^-1.8, and their error bars hold",
          "[methods]") {
  constexpr int seeds = 100;
  const Model model = Model::compile("u: real[3] ~ uniform(0, 1); query f = exp(sum(u))");
  const double truth = std::pow(std::exp(1) - 1, 3);
  std::array<double, 2> squares{};
  int covered = 0;
  for (int seed = 0; seed < 2 * seeds; ++seed) {
    const Summary f = model.infer({}, Ancestral{.samples = seed % 2 == 0 ? 512 : 32'768, .quasi = true},
                                  {.seed = seed, .threads = 1})["f"];
    squares.at(seed % 2) += (f.mean - truth) * (f.mean - truth);
    covered += std::abs(f.mean - truth) <= 1.96 * f.mcse ? 1 : 0;
  }
  CHECK(std::log(squares[0] / squares[1]) / std::log(64) >= 1.8);
  check_estimate(covered / (2.0 * seeds), std::sqrt(0.95 * 0.05 / (2 * seeds)), 0.95);
}

TEST_CASE("quasi-random points serve weights, tables and draws that have no quantile", "[methods]") {
  const std::string source =
      "b ~ bernoulli(0.3); x ~ normal(b, 1); observe 1 ~ normal(x, 1); p ~ dirichlet([1, 3]); query b, p[1]";
  const Posterior posterior = infer(source, LikelihoodWeighting{.quasi = true});
  const double evidence = 0.3 + 0.7 * std::exp(-0.25);
  check_mean(posterior["b"], 0.3 / evidence);
  check_mean(posterior["p[1]"], 0.25);
  check_evidence(posterior, std::log(evidence / std::sqrt(4 * std::numbers::pi)));
  CHECK(posterior["b"].mcse < infer(source, LikelihoodWeighting{})["b"].mcse / 10);
  CHECK_CONTAINS(posterior.notes[0], "still draws at random");
}

}  // namespace
}  // namespace hunch::test
