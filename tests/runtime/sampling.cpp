// What holds for every sampler: seeds, counts and allocations.
#include <cmath>

#include "tests/support/allocations.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

constexpr std::string_view mixed_model = R"(
  enum Level { low, high }
  level: Level ~ categorical([0.3, 0.7])
  rate ~ gamma(level == low ? 2 : 4, 1)
  observe 3 ~ poisson(rate)
  var steps = 0
  while steps < rate { steps = steps + 1 }
  query level, rate, steps given level == high)";

TEST_CASE("a seed gives the same result at any number of threads", "[runtime]") {
  const Model model = Model::compile(mixed_model);
  for (const Method& method :
       {Method(LikelihoodWeighting{.samples = 300'001}), Method(Rejection{.samples = 20'001}),
        Method(Gibbs{.samples = 500, .chains = 5}), Method(MetropolisHastings{.samples = 500}),
        Method(Auto{}), Method(Nuts{.samples = 100}), Method(Smc{.samples = 3001}),
        Method(Tempering{.samples = 50, .warmup = 50}),
        Method(LikelihoodWeighting{.samples = 40'000, .quasi = true})}) {
    const std::string alone = figures_of(model.infer({}, method, {.seed = 5, .threads = 1}));
    for (const std::size_t threads : {2, 3, 7})
      CHECK(figures_of(model.infer({}, method, {.seed = 5, .threads = threads})) == alone);
    CHECK(model.infer({}, method, {.seed = 6})["rate"].mean !=
          model.infer({}, method, {.seed = 5})["rate"].mean);
  }
}

TEST_CASE("the number of samples is the number asked for", "[runtime]") {
  const Model model = Model::compile(mixed_model);
  for (const std::int64_t samples : {1, 7, 513, 16'385}) {
    CHECK(model.infer({}, LikelihoodWeighting{.samples = samples}).samples ==
          static_cast<std::uint64_t>(samples));
    CHECK(model.infer({}, Rejection{.samples = samples}).samples == static_cast<std::uint64_t>(samples));
    CHECK(model.infer({}, Gibbs{.samples = samples, .chains = 3, .warmup = 0}).samples ==
          static_cast<std::uint64_t>(3 * samples));
  }
}

TEST_CASE("more samples take no more allocations", "[runtime]") {
  const Model model = Model::compile(mixed_model);
  for (const auto& [name, samples] : {std::pair{"lw", 500'000.0}, {"gibbs", 16'384.0}}) {
    const auto count = [&, method = name](double n) {
      const std::size_t before = allocations();
      model.infer({}, Method(method, {{"samples", n}}), {.seed = 1, .threads = 1});
      return allocations() - before;
    };
    count(1000);
    CHECK(count(4 * samples) <= count(samples) + 10);
  }
}

TEST_CASE("importance sampling without evidence is plain, and finds a rare event", "[runtime]") {
  const std::string source = "x ~ normal(0, 1); propose x ~ normal(5, 1); query tail = x > 5";
  const Posterior posterior = infer(source, Importance{});
  check_mean(posterior["tail"], std::erfc(5 / std::sqrt(2)) / 2);
  CHECK(posterior["tail"].mcse < 0.01 * posterior["tail"].mean);
  CHECK(posterior.warnings.empty());
  CHECK(warns(infer(source, Importance{.normalize = true}), "low_ess"));
}

TEST_CASE("a method ignores the directives of others", "[runtime]") {
  const std::string source = "x ~ normal(0, 1); observe 1 ~ normal(x, 1)\n";
  CHECK(figures_of(infer(source + "propose x ~ normal(9, 1); move x ~ normal(x, 9)",
                         LikelihoodWeighting{})) == figures_of(infer(source, LikelihoodWeighting{})));
  CHECK(figures_of(infer(source + "propose x ~ normal(9, 1); move x ~ normal(x, 9)", Gibbs{})) ==
        figures_of(infer(source, Gibbs{})));
}

TEST_CASE("the prior drops the evidence and draws what was observed", "[runtime]") {
  const Model model = Model::compile(
      "data y: real[N]; mu ~ normal(3, 1); observe y ~ normal(mu, 2); condition mu > 5; observe mu = 9");
  for (const Data& data : {Data().set("N", 2), Data().set("y", {100, 100})}) {
    const Posterior prior = model.infer(data, {}, {.seed = 1, .prior = true});
    CHECK(prior.method == "ancestral");
    check_mean(prior["mu"], 3);
    check_mean(prior["y[2]"], 3);
    check_estimate(prior["y[2]"].sd, std::sqrt(2.5 / 100'000), std::sqrt(5));
  }
}

TEST_CASE("tables of any size give each state its probability", "[runtime]") {
  for (const int size : {3, 17, 40, 100, 200, 300}) {
    INFO(size);
    std::string states = "s1";
    for (int k = 2; k <= size; ++k) states += ", s" + std::to_string(k);
    const Posterior posterior = infer("enum E { " + states + " }\nlet n = " + std::to_string(size) + R"(
        a: E ~ categorical(fill(1 / n, n))
        rare ~ bernoulli([i / n / 300 for i in 1..n][a])
        observe true ~ bernoulli([i / n for i in 1..n][a])
        query a, rare, first = a given int(a) <= 2)",
                                      LikelihoodWeighting{.samples = 1'000'000});
    check_estimate(posterior["a"].states.back().probability, posterior["a"].states.back().mcse,
                   2.0 / (size + 1));
    check_estimate(posterior["first"].states[1].probability, posterior["first"].states[1].mcse, 2.0 / 3);
    check_mean(posterior["rare"], (2 * size + 1) / (900.0 * size));
  }
}

TEST_CASE("long arrays run with the data as the vector", "[runtime]") {
  const Posterior posterior =
      infer("x: real[200000] ~ normal(1, 2); query m = mean(x * x)", Ancestral{.samples = 50});
  check_estimate(posterior["m"].mean, std::sqrt(48.0 / 200'000 / 50), 5);
}

TEST_CASE("chains find their way from a vague prior", "[runtime]") {
  const std::string source =
      "tau ~ gamma(0.001, 0.001); mu ~ normal(0, 1e6); observe [1001, 999, 1002, 998, 1000, 1000] ~ "
      "normal(mu, precision = tau)";
  for (const Method& method : {Method(Gibbs{}), Method(MetropolisHastings{})}) {
    const Posterior posterior = infer(source, method);
    check_mean(posterior["mu"], 1000);
    check_mean(posterior["tau"], 2.501 / 5.001);
  }
}

TEST_CASE("a chain leaves a mode of no mass, but not a low and wide one", "[runtime]") {
  // The prior is flat, so each chain starts near 0, and falls to either side. `y` gives the left its width.
  const auto chains_on_right = [](const std::string& width, const std::string& log_share) {
    const Model model = Model::compile(
        "x ~ flat(); y: real[3] ~ flat(); let right = x > 0\n"
        "factor -50 * (abs(x) - 3)^2 + (right ? 0 : " +
        log_share +
        ")\n"
        "factor log_density(normal(0, right ? 1 : " +
        width + "), y); query right");
    return 64 * model.infer({}, Nuts{.samples = 50, .chains = 64}, {.seed = 1})["right"].mean;
  };
  // A chain stays on the left only if four starts in a row fall there. With equal masses, about half do.
  CHECK(chains_on_right("1", "-25") > 52);
  CHECK(chains_on_right("5000", "0") < 52);
}

TEST_CASE("methods without draws report no figures of draws", "[runtime]") {
  const std::string source =
      "enum E { a, b }; x: E ~ categorical([0.4, 0.6]); k ~ binomial(2, x == a ? 0.9 : 0.4); query x, k, big "
      "= k > 1";
  const std::string exact = to_json(infer(source, Exact{}));
  CHECK_CONTAINS(exact, "\"mcse\": 0");
  CHECK_FALSE((contains(exact, "\"ess\"") || contains(exact, "\"samples\"")));
  // The joint mode, 0.4 · 0.81, is not at the more probable x.
  const Posterior decoded = infer(source, Decode{});
  for (const char* value : {"\"value\": \"a\"", "\"value\": 2", "\"value\": true"})
    CHECK_CONTAINS(to_json(decoded), value);
  CHECK_CONTAINS(to_plot(decoded["k"]), "one value");
}

TEST_CASE("warm-up tunes a walk to its rate of acceptance", "[runtime]") {
  const Posterior posterior =
      infer("x ~ normal(0, 1000); observe 1 ~ normal(x, 0.001)", MetropolisHastings{});
  REQUIRE(posterior.acceptance.size() == 1);
  CHECK(posterior.acceptance[0].name == "x");
  CHECK(std::abs(posterior.acceptance[0].rate - 0.44) < 0.1);
  CHECK_CONTAINS(to_json(posterior), "\"acceptance\"");
}

}  // namespace
}  // namespace hunch::test
