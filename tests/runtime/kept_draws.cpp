// Thinning, equal weights, angles and the digits of the table.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

TEST_CASE("thinning keeps every Kth draw of the same chains", "[runtime]") {
  const Model model = Model::compile("x ~ gamma(2, 1); observe 3 ~ poisson(x)");
  for (const char* name : {"mh", "gibbs", "slice", "nuts", "hmc", "tempering"}) {
    INFO(name);
    const auto run = [&](double samples, double thin) {
      return model.infer({}, Method(name, {{"samples", samples}, {"thin", thin}, {"warmup", 200}}),
                         {.seed = 1, .keep_draws = true});
    };
    const Posterior whole = run(600, 1);
    const Posterior thinned = run(200, 3);
    REQUIRE(thinned.samples == 800);
    std::vector<double> thirds;
    for (std::size_t row = 2; row < whole.draws->rows; row += 3) thirds.push_back(whole.draws->values[row]);
    CHECK(thinned.draws->values == thirds);
  }
  CHECK(Method(Auto{.thin = 3}).options.at("thin") == 3);
  CHECK(Method(Nuts{.thin = 3}).options.at("thin") == 3);
  CHECK_CONTAINS(error_of([&] { model.infer({}, Gibbs{.thin = 0}); }),
                 "'thin' must be a whole number from 1");
  CHECK_CONTAINS(model.explain({}, Gibbs{.thin = 3}), "of 3 sweeps each");
}

TEST_CASE("auto gives draws of equal weight, and a named method a note", "[runtime]") {
  const Model model = Model::compile("bias ~ beta(1, 1); observe 14 ~ binomial(20, bias)");
  const Posterior chosen = model.infer({}, {}, {.seed = 1, .keep_draws = true});
  REQUIRE(chosen.method == "likelihood_weighting");
  const std::vector<double>& x = chosen.draws->values;
  const auto n = static_cast<double>(chosen.samples);
  CHECK(chosen.draws->weights == std::vector(chosen.samples, 1 / n));
  // The posterior is beta(15, 7). Any stretch of the draws is a fair sample, with no likeness of neighbours.
  const double mean = 15.0 / 22;
  const double variance = mean * (1 - mean) / 23;
  check_estimate(std::accumulate(x.begin(), x.begin() + 10'000, 0.0) / 10'000,
                 std::sqrt(variance / 10'000 + variance / chosen["bias"].ess), mean);
  double products = 0;
  for (std::size_t i = 1; i < x.size(); ++i) products += (x[i - 1] - mean) * (x[i] - mean);
  check_estimate(products / variance / n, 1 / std::sqrt(n), 0);

  const Posterior named = model.infer({}, LikelihoodWeighting{}, {.seed = 1, .keep_draws = true});
  CHECK(named.draws->weights[0] != named.draws->weights[1]);
  CHECK_CONTAINS(named.notes.at(0), "'resample'");
  CHECK(model.infer({}, LikelihoodWeighting{.resample = 10}, {.seed = 1, .keep_draws = true}).notes.empty());
}

TEST_CASE("an angle across ±π has a circular summary", "[runtime]") {
  // The posterior is von_mises(3.1, 100), which is nearly a normal.
  const Model model = Model::compile("a ~ von_mises(3.1, 50); observe 3.1 ~ von_mises(a, 50)");
  for (const Method& method : {Method(LikelihoodWeighting{}), Method(LikelihoodWeighting{.quasi = true}),
                               Method(Smc{}), Method(Gibbs{}), Method(Nuts{})}) {
    INFO(method.name);
    const Posterior posterior = model.infer({}, method, {.seed = 1});
    const Summary& a = posterior["a"];
    CHECK(a.circular);
    CHECK(posterior.warnings.empty());
    check_mean(a, 3.1);
    CHECK(a.mcse < 0.003);
    const double size = std::min(a.ess, 10'000.0);
    check_estimate(a.sd, 0.1 / std::sqrt(size), 0.1003);
    check_estimate(a.quantile(0.95), 0.3 / std::sqrt(size), 3.1 + 0.165);
    CHECK_CONTAINS(to_json(posterior), "\"circular\": true");
  }
  const Posterior plain =
      infer("a ~ von_mises(1, 100); b ~ von_mises(3, 0); c ~ von_mises(3, 9); query a, b, 2 * c");
  CHECK(std::ranges::none_of(plain.summaries, &Summary::circular));
}

TEST_CASE("far draws of next to no weight cost a mean no digits", "[runtime]") {
  const Model model = Model::compile(
      "v ~ inv_gamma(0.001, 0.001); observe [0.4, -1.3, 0.8, 1, 2, -1, 0.3, 0.2] ~ normal(0, sqrt(v))");
  // The posterior is inv_gamma(0.001 + 8 / 2, 0.001 + 8.62 / 2).
  for (std::uint64_t seed = 1; seed <= 3; ++seed)
    check_mean(model.infer({}, LikelihoodWeighting{.samples = 1'000'000}, {.seed = seed})["v"],
               4.311 / 3.001);
}

TEST_CASE("the table gives each quantile its own digits", "[runtime]") {
  const auto row = [](double sd, double low, double middle, double high) {
    return to_table({.summaries = {{.name = "x",
                                    .mean = 44,
                                    .sd = sd,
                                    .mcse = sd / 300,
                                    .quantiles = {{0.05, low}, {0.5, middle}, {0.95, high}}}}});
  };
  CHECK_CONTAINS(row(3000, 0.3935, 5, 63.53), "0.394  5.00  63.5");
  CHECK_CONTAINS(row(6e6, 0.000268, 1, 3731), "0.000268  1.000  3730");
  CHECK_CONTAINS(row(2, 40.7103, 44, 47.2897), "40.71  44.00  47.29");
}

}  // namespace
}  // namespace hunch::test
