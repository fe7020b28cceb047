// Warnings that must come, and sound models that must stay quiet.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/posterior/diagnostics.hpp"
#include "runtime/posterior/weights.hpp"
#include "stdlib/random/random.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

std::string text_of_warning(const Posterior& posterior, std::string_view code) {
  const auto found = std::ranges::find(posterior.warnings, code, &Warning::code);
  return found == posterior.warnings.end() ? "no such warning" : found->message;
}

void check_quiet(const Posterior& posterior) {
  INFO((posterior.warnings.empty() ? "" : posterior.warnings[0].message));
  CHECK(posterior.warnings.empty());
}

/// One of each kind that summarises its draws in its own way.
std::vector<Method> kinds_of_method() { return {LikelihoodWeighting{}, Smc{}, Gibbs{}}; }

/// With evidence, which bears on nothing else.
std::string with_evidence(std::string_view source) {
  return fmt::format("u ~ normal(0, 1); observe 1 ~ normal(u, 1); {}", source);
}

TEST_CASE("a heavy tail warns, and a skewed one does not", "[runtime]") {
  for (const Method& method : kinds_of_method()) {
    for (const char* source :
         {"x ~ lognormal(0, 5)", "x ~ half_cauchy(5)", "g ~ gamma(0.7, 1); query x = -1 / g"}) {
      INFO(source << " under " << method.name);
      CHECK_CONTAINS(text_of_warning(infer(with_evidence(source), method), "heavy_tail"), "'x'");
    }
    for (const char* source : {"x ~ lognormal(0, 1)", "x ~ gamma(0.1, 1)", "x ~ student_t(4, 0, 1)",
                               "x ~ geometric(0.01)", "query max(0, u - 2)"}) {
      INFO(source << " under " << method.name);
      check_quiet(infer(with_evidence(source), method));
    }
  }
}

TEST_CASE("a loss that was seen seldom or never warns", "[runtime]") {
  // 0.03 and 3.2 draws in 100,000 have a loss.
  for (const char* query : {"1e9 * max(0, x - 5)", "x > 4 ? 1e9 * x : 0"}) {
    for (const Method& method : kinds_of_method()) {
      INFO(query << " under " << method.name);
      const Posterior posterior =
          infer(with_evidence(fmt::format("x ~ normal(0, 1); query loss = {}", query)), method);
      CHECK_CONTAINS(text_of_warning(posterior, posterior["loss"].sd == 0 ? "no_variation" : "heavy_tail"),
                     "'loss'");
    }
  }
  CHECK(warns(infer("k ~ poisson(1e-9)"), "no_variation"));
}

TEST_CASE("a true constant is quiet", "[runtime]") {
  for (const char* source :
       {"x ~ normal(0, 1); query x - x, 0 * floor(x), [2, x]", "r: real[3, 3] ~ lkj(2)",
        "p ~ dirichlet([1, 2, 3]); observe 1 ~ categorical(p); query sum(p)",
        "c ~ multinomial(10, [0.2, 0.8]); query sum(c)",
        "k ~ poisson(3); observe k = 2; x ~ normal(k, 1); query max(k, 1), k > 1",
        "a ~ uniform_int(1, 6); b ~ uniform_int(1, 6); condition a + b == 10; query a + b",
        "label ~ uniform_int(1, 3); observe 40 ~ normal(20 * label, 1)"}) {
    for (const Method& method :
         {Method(LikelihoodWeighting{}), Method(Smc{}), Method(MetropolisHastings{})}) {
      INFO(source << " under " << method.name);
      check_quiet(infer(source, method));
    }
  }
}

TEST_CASE("Pareto k has its prior, its tail length and its threshold", "[runtime]") {
  CHECK(posterior::tail_length(100) == 20);
  CHECK(posterior::tail_length(1e6) == 3000);
  CHECK(posterior::largest_pareto_k(100) == Approx(0.5));
  CHECK(posterior::largest_pareto_k(100'000) == 0.7);
  // Evenly spaced quantiles of a generalised Pareto distribution, whose k the prior draws towards ½.
  for (const double k : {-0.3, 0.2, 1.5}) {
    constexpr double n = 90;
    std::vector<double> excesses;
    for (int i = 0; i < n; ++i) excesses.push_back((std::pow((i + 0.5) / n, -k) - 1) / k);
    CHECK(posterior::pareto_shape(excesses) == Approx((n * k + 5) / (n + 10)).margin(0.04));
  }
}

TEST_CASE("only draws that count can underflow", "[runtime]") {
  for (const char* name : {"lw", "gibbs", "mh", "nuts", "tempering"}) {
    INFO(name);
    check_quiet(infer("tau ~ gamma(0.001, 0.001); observe [0.4, -1.3, 0.8, 1.9] ~ normal(0, precision = tau)",
                      Method(name)));
  }
  for (const char* name : {"lw", "gibbs", "mh"}) {
    INFO(name);
    CHECK_CONTAINS(text_of_warning(infer(with_evidence("rate ~ gamma(0.001, 1); observe 0 ~ poisson(rate)"),
                                         Method(name)),
                                   "underflow"),
                   "'rate'");
  }
}

TEST_CASE("chance alone does not pass the limit on R-hat", "[runtime]") {
  check_quiet(infer("x: real[4200] ~ normal(0, 1); observe fill(0.5, 4200) ~ normal(x, 1)",
                    Gibbs{.samples = 600, .warmup = 10}));
  CHECK(posterior::RhatLimit(8, 2500, 1)(500) == Approx(1.01));
  const double limit = posterior::RhatLimit(8, 64, 100'000)(20'000);
  CHECK(limit < 1.07);
  stdlib::Random random(1, 0);
  posterior::Sequences halves{std::vector<double>(512), 64};
  double highest = 0;
  for (int result = 0; result < 100'000; ++result) {
    random.normal(halves.values.data(), halves.values.size());
    highest = std::max(highest, posterior::plain_rhat(halves));
  }
  CHECK(highest > 1.02);
  CHECK(highest < limit);
}

TEST_CASE("chains are judged on what is not queried too", "[runtime]") {
  const std::string modes =
      with_evidence("x ~ normal(0, 10); factor log_sum_exp(-5 * (x - 9)^2, -5 * (x + 9)^2 - 3); query u");
  for (const Method& method : {Method(Gibbs{.chains = 16}), Method(Nuts{.chains = 16})})
    CHECK_CONTAINS(text_of_warning(infer(modes, method), "high_rhat"), "'x' and the log density");
  const std::string slow = with_evidence(
      "h ~ uniform(0, 1); observe 0.5 ~ uniform(h - 1, h + 1); move h ~ normal(h, 0.001); query u");
  CHECK_CONTAINS(text_of_warning(infer(slow, MetropolisHastings{}), "high_rhat"), "about 'h'");
}

TEST_CASE("labels spoil the evidence, and not a symmetric query", "[runtime]") {
  const std::string mixture =
      "mu: real[2] ~ normal(0, 10); z: int[8] ~ uniform_int(1, 2)\n"
      "observe [-5.2, -4.1, -5.9, -4.8, 5.1, 4.4, 6.0, 5.3] ~ normal(mu[z], 1); query sort(mu)";
  const Posterior symmetric = infer(mixture, Nuts{.chains = 16});
  check_quiet(symmetric);
  CHECK_CONTAINS(symmetric.notes.at(0), "differ in 'mu'");
  // One chain has no other to differ from.
  for (const std::int64_t chains : {1, 16}) {
    CHECK_CONTAINS(
        text_of_warning(infer(mixture, Nuts{.chains = chains, .evidence = true}), "uncertain_evidence"),
        "'mu'");
  }
  CHECK(warns(infer("a ~ normal(0, 3); observe 16 ~ normal(a * a, 0.5); query a * a",
                    Nuts{.chains = 1, .evidence = true}),
              "uncertain_evidence"));
  check_quiet(infer("a: real[2] ~ normal(0, 1); observe 1 ~ normal(sum(a), 1)", Nuts{.evidence = true}));
}

}  // namespace
}  // namespace hunch::test
