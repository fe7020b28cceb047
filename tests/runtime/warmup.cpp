// Chains that warm-up replaces or keeps, and what `auto` does before it warns.
#include <fmt/core.h>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Too many dimensions for a search for modes, and too many observations for a trial of weighting.
constexpr const char* ballast = "e: real[70] ~ logistic(0, 1); observe linspace(0, 0, 70) ~ normal(e, 1); ";

bool has_note(const Posterior& posterior, std::string_view part) {
  return std::ranges::any_of(posterior.notes, [&](const std::string& note) { return contains(note, part); });
}

/// Of f, by the midpoint rule.
double expectation_between(double lower, double upper, double (*log_density)(double), double (*f)(double)) {
  constexpr int cells = 20'000;
  double total = 0;
  double sum = 0;
  for (int c = 0; c < cells; ++c) {
    const double x = lower + (upper - lower) * (c + 0.5) / cells;
    total += std::exp(log_density(x));
    sum += f(x) * std::exp(log_density(x));
  }
  return sum / total;
}

TEST_CASE("warm-up takes chains out of a mode of no mass, in many dimensions", "[starts]") {
  const Model model =
      Model::compile(std::string(ballast) +
                     "x ~ normal(0, 3); observe 9 ~ normal(x^2, 0.1); observe 3 ~ normal(x, 0.5); query x");
  const double truth = expectation_between(
      -4, 4, [](double x) { return -x * x / 18 - 50 * std::pow(x * x - 9, 2) - 2 * (x - 3) * (x - 3); },
      [](double x) { return x; });
  int restarts = 0;
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    const Posterior posterior = model.infer({}, Nuts{.samples = 400, .chains = 8}, {.seed = seed});
    check_mean(posterior["x"], truth);
    CHECK(posterior.warnings.empty());
    restarts += has_note(posterior, "a new start") ? 1 : 0;
  }
  CHECK(restarts > 0);
}

TEST_CASE("warm-up keeps chains in a low, wide mode that has as much mass as a high one", "[starts]") {
  // The log densities at x = 1 and x = -1 are 80 apart.
  const Model model = Model::compile(std::string(ballast) +
                                     "x ~ normal(0, 1); observe 1 ~ normal(x^2, 0.01); "
                                     "y: real[20] ~ logistic(0, exp(2 * x)); "
                                     "observe linspace(0, 0, 20) ~ normal(y, 1e6); query x");
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    const Posterior posterior = model.infer({}, Nuts{.samples = 100, .chains = 16}, {.seed = seed});
    CHECK(warns(posterior, "high_rhat"));
  }
}

TEST_CASE("auto samples on until its chains pass, unless it is told how long", "[starts]") {
  // A draw meets the condition once in 60 times.
  const std::string source = std::string(ballast) + "u ~ uniform(0, 60); query x = u given u < 1";
  const Posterior longer = infer(source);
  check_mean(longer["x"], 0.5);
  CHECK((longer.warnings.empty() && longer["x"].ess >= 600 && has_note(longer, "went on to")));
  CHECK((longer.samples > 10'000 && longer.samples <= 80'000));
  for (const Method& method : {Method(Auto{.samples = 2500}), Method(Nuts{})}) {
    const Posterior told = infer(source, method);
    CHECK((told.samples == 10'000 && warns(told, "low_ess")));
  }
  const Posterior bounded = infer(std::string(ballast) + "u ~ uniform(0, 300); query x = u given u < 1");
  CHECK((bounded.samples <= 80'000 && warns(bounded, "low_ess")));
}

TEST_CASE("auto mends divergences at a bend, and still warns of those at a wall", "[starts]") {
  const Model bent = Model::compile(
      "a ~ normal(0, 1.5); b ~ normal(0, 30); observe 0 ~ normal(b - a^2, 0.15); query x = a^2");
  const double truth = expectation_between(
      -10, 10, [](double a) { return -a * a / 4.5 - std::pow(a, 4) / (2 * 900.0225); },
      [](double a) { return a * a; });
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    const Posterior posterior = bent.infer({}, {}, {.seed = seed});
    CHECK_FALSE(warns(posterior, "divergent"));
    CHECK(has_note(posterior, "WALNUTS"));
    check_mean(posterior["x"], truth);
  }
  const Posterior walled =
      infer("x ~ normal(0, 1); observe linspace(0, 0, 70) ~ normal(x, 1); observe 0 ~ binomial(5, x + 0.05)");
  CHECK((warns(walled, "divergent") && has_note(walled, "did not help")));
}

TEST_CASE("auto hands options on to the method that it picks", "[starts]") {
  const std::string source = std::string(ballast) + "query x = e[1]";
  const auto step_at = [&](double acceptance) {
    const Posterior posterior =
        infer(source, Method("auto", {{"samples", 100}, {"acceptance", acceptance}, {"blocks", 0}}));
    CHECK(has_note(posterior, "nuts has no use for the option 'blocks'"));
    CHECK_FALSE(has_note(posterior, "'acceptance'"));
    return posterior.trajectories->step_sizes[0];
  };
  CHECK(step_at(0.99) < step_at(0.6) / 2);
  const std::string mild = "p ~ beta(1, 1); observe 1 ~ binomial(2, p)";
  const Posterior quasi = infer(mild, Method("auto", {{"quasi", 1}}));
  check_mean(quasi["p"], 0.5);
  CHECK(quasi["p"].mcse < infer(mild)["p"].mcse / 10);
  CHECK_CONTAINS(error_of([&] { infer(mild, Method("auto", {{"epsilon", 0.1}})); }), "no option 'epsilon'");
}

TEST_CASE("auto makes no trial of weighting against one long observation", "[starts]") {
  const auto tries = [](int length) {
    const Model model =
        Model::compile(fmt::format("s ~ half_normal(1); observe linspace(-1, 1, {0}) ~ "
                                   "multi_normal(linspace(0, 0, {0}), diag_matrix(linspace(1, 2, {0}) + s))",
                                   length));
    return contains(model.explain({}), "a short trial");
  };
  CHECK(tries(10));
  CHECK_FALSE(tries(100));
}

TEST_CASE("chains start where sightings need layers of bools to be true", "[starts]") {
  // Three in four rows have sightings, and what is present is all but surely seen.
  const std::string source =
      "p ~ beta(1, 1); a: real[80] ~ logistic(0, 1); there: bool[80] ~ bernoulli(p); present: bool[80, 10]; "
      "for i in 1..80 { for j in 1..10 { present[i, j] ~ bernoulli(there[i] * 0.3); "
      "observe (i <= 60 && j <= 5 ? 1 : 0) ~ bernoulli(present[i, j] * inv_logit(30 + a[i])) } }; query p";
  const double truth = expectation_between(
      0, 1, [](double p) { return 60 * std::log(p) + 20 * std::log(1 - p + p * std::pow(0.7, 10)); },
      [](double p) { return p; });
  check_mean(infer(source, Nuts{.samples = 200, .chains = 2, .warmup = 100})["p"], truth);
}

}  // namespace
}  // namespace hunch::test
