// Standard errors, R-hat and the other summaries.
#include <cmath>

#include "runtime/posterior/diagnostics.hpp"
#include "stdlib/random/random.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Eight stationary AR(1) series of variance 1.
posterior::Sequences autoregressions(double correlation, std::size_t length) {
  stdlib::Random random(1, 0);
  posterior::Sequences all{{}, length};
  double x = 0;
  for (std::size_t i = 0; i < 8 * length; ++i) {
    x = i % length == 0 ? random.normal()
                        : correlation * x + std::sqrt(1 - correlation * correlation) * random.normal();
    all.values.push_back(x);
  }
  return all;
}

TEST_CASE("the variance of a chain's mean follows its autocorrelation", "[runtime]") {
  for (const double r : {-0.4, 0.0, 0.9}) {
    posterior::Sequences series = autoregressions(r, 50'000);
    // A window of M lags has a relative error of sqrt(4M / N) (Sokal, 1997); M is below 100 here.
    check_estimate(posterior::variance_of_mean(series) * 400'000 * (1 - r) / (1 + r),
                   std::sqrt(400 / 400'000.0), 1);
  }
}

TEST_CASE("R-hat sees a chain with another centre or another spread", "[runtime]") {
  posterior::RankRhat rhat;
  const posterior::Sequences mixed = autoregressions(0, 2000);
  CHECK(rhat(mixed) < 1.005);
  posterior::Sequences shifted = mixed;
  for (double& x : shifted[0]) x += 1;
  CHECK(rhat(shifted) > 1.03);
  posterior::Sequences narrow = mixed;
  for (double& x : narrow[0]) x /= 4;
  CHECK(rhat(narrow) > 1.03);
  posterior::Sequences stretched = shifted;
  for (double& x : stretched.values) x = x * 1e6 - 3;
  CHECK(rhat(stretched) == Approx(rhat(shifted)));
  CHECK(std::isnan(rhat({std::vector<double>(800, 2.5), 100})));
}

TEST_CASE("standard errors match the spread over seeds", "[runtime]") {
  const Model model =
      Model::compile("x ~ gamma(2, 1); observe 3 ~ poisson(x); query x, above = x given x > 2");
  constexpr int seeds = 200;
  for (const Method& method :
       {Method(LikelihoodWeighting{.samples = 2000}), Method(Rejection{.samples = 500}),
        Method(Gibbs{.samples = 500, .warmup = 100}),
        Method(MetropolisHastings{.samples = 9000, .chains = 1, .warmup = 200})}) {
    INFO(method.name);
    double plain = 0;
    double conditional = 0;
    for (std::uint64_t seed = 0; seed < seeds; ++seed) {
      const Posterior posterior = model.infer({}, method, {.seed = seed});
      // x is gamma(5, 2). Above 2, its mean is 2.5 · P(Poisson(4) ≤ 5) / P(Poisson(4) ≤ 4).
      plain += std::pow((posterior["x"].mean - 2.5) / posterior["x"].mcse, 2) / seeds;
      conditional +=
          std::pow((posterior["above"].mean - 2.5 * 643 / 515) / posterior["above"].mcse, 2) / seeds;
    }
    check_estimate(plain, std::sqrt(2.0 / seeds), 1);
    check_estimate(conditional, std::sqrt(2.0 / seeds), 1);
  }
}

TEST_CASE("quantiles and deviations are right under weights and in chains", "[runtime]") {
  const Model model = Model::compile("x ~ exponential(0.5); factor -0.5 * x; query x, far = 1e9 + x");
  for (const Method& method :
       {Method(LikelihoodWeighting{.samples = 1'000'000}), Method(Gibbs{.samples = 40'000})}) {
    const Posterior posterior = model.infer({}, method, {.seed = 1});
    // At least this many effective draws are kept. The posterior is exponential(1).
    constexpr double kept = 15'000;
    for (const double p : {0.05, 0.5, 0.95})
      check_estimate(posterior["x"].quantile(p), std::sqrt(p / (1 - p) / kept), -std::log(1 - p));
    check_estimate(posterior["x"].sd, std::sqrt(2 / posterior["x"].ess), 1);
    CHECK(posterior["far"].sd == Approx(posterior["x"].sd).epsilon(1e-5));
  }
}

TEST_CASE("doubtful estimates come with a warning", "[runtime]") {
  CHECK(warns(infer("x ~ normal(0, 1); observe 5 ~ normal(x, 0.1)", LikelihoodWeighting{}), "low_ess"));
  CHECK(warns(infer("x ~ normal(0, 1)", Gibbs{.samples = 20}), "low_ess"));
  CHECK(warns(infer("x ~ normal(0, 100); condition abs(abs(x) - 100) < 1", MetropolisHastings{.chains = 16}),
              "high_rhat"));
  CHECK(warns(infer("x ~ normal(0, 1); query x > 7"), "no_variation"));
  CHECK(warns(infer("x ~ normal(0, 1); query x given x > 7"), "condition_unmet"));
  CHECK(warns(infer("b ~ bernoulli(0.5); query 1 / b", Ancestral{}), "not_finite"));
  CHECK(warns(infer("x ~ gamma(0.001, 1); query log(x)"), "underflow"));
  CHECK(warns(infer("x ~ normal(0, 1); propose x ~ exponential(1)", Importance{}), "proposal_support"));
  CHECK(warns(infer("x ~ normal(0, 1); factor x", Importance{.normalize = false}), "unnormalised"));
  CHECK(warns(infer("x ~ normal(0, 1); move x ~ uniform(100, 101)", MetropolisHastings{}), "stuck"));
  CHECK(
      warns(infer("b: bool[2] ~ bernoulli(0.5); condition b[1] == b[2]", Gibbs{.chains = 1, .blocks = false}),
            "hard_constraint"));
  CHECK(
      infer("b ~ bernoulli(0.5); c ~ bernoulli(0.5); observe b = true; query b, c, 2 > 1").warnings.empty());
}

}  // namespace
}  // namespace hunch::test
