// Runs each sampler at many seeds, on a model with a known answer.
#include "tests/support/coverage.hpp"

#include <cmath>
#include <hunch/model.hpp>
#include <numbers>

namespace hunch::test {
namespace {

double covers(double estimate, double mcse, double truth) {
  return std::abs(estimate - truth) <= 1.96 * mcse ? 1 : 0;
}

double log_normal(double x, double variance) {
  return -(x * x / variance + std::log(2 * std::numbers::pi * variance)) / 2;
}

/// Thirty standard normals, each seen once, and their sum. Draws from the prior get evidence that is mild.
void measure_wide(Method method, int seeds, Coverage& coverage) {
  const bool prior = method.name == "ancestral";
  const bool mild = method.name == "rejection" || method.name == "likelihood_weighting";
  const double noise = mild ? 36 : 1;
  if (method.name == "rejection") method.options["bound"] = std::exp(31 * log_normal(0, noise));
  if (method.options.contains("warmup")) method.options["evidence"] = 1;
  const Model model = Model::compile(
      "data sd: real; x: real[30] ~ normal(0, 1); observe fill(0.5, 30) ~ normal(x, sd); "
      "observe 3 ~ normal(sum(x), sd); query first = x[1]");
  const Data data = Data().set("sd", std::sqrt(noise));
  const double log_evidence =
      30 * log_normal(0.5, 1 + noise) + log_normal(3 - 15 / (1 + noise), 30 * noise / (1 + noise) + noise);
  for (int seed = 1; seed <= seeds; ++seed) {
    const Posterior posterior = model.infer(data, method, {.seed = seed, .prior = prior});
    const Summary& first = posterior["first"];
    coverage.wide += covers(first.mean, first.mcse, prior ? 0 : 3.5 / (noise + 31)) / seeds;
    if (prior) continue;
    const Estimate found = posterior.log_evidence.value();
    coverage.evidence = coverage.evidence.value_or(0) + covers(found.value, found.mcse, log_evidence) / seeds;
  }
}

}  // namespace

std::vector<Coverage> measure_coverage(int seeds, int wide_seeds) {
  struct Target {
    const char* source;
    double prior_mean;
    double mean;
  };
  const std::array<Target, 3> targets{
      {{"x ~ gamma(1.5, 1); observe 0 ~ poisson(x)", 1.5, 0.75},
       {"p ~ beta(2, 5); x ~ bernoulli(p); observe true ~ bernoulli(x ? 0.9 : 0.2); query x", 2 / 7.0,
        9 / 14.0},
       {"x ~ normal(0, 2); observe 3 ~ normal(x, 0.5)", 0, 12 / 4.25}}};
  std::vector<Method> samplers{
      Ancestral{.samples = 4000},           Rejection{.samples = 2000, .bound = 1},
      LikelihoodWeighting{.samples = 4000}, LikelihoodWeighting{.samples = 4096, .quasi = true},
      Importance{.samples = 4000},          Smc{.samples = 2000}};
  for (const char* name : {"metropolis_hastings", "gibbs", "slice", "hmc", "nuts"})
    samplers.emplace_back(name, Method::Options{{"samples", 500}, {"warmup", 200}});
  samplers.emplace_back(Tempering{.samples = 500, .warmup = 200, .rungs = 3});

  std::vector<Coverage> all;
  for (const Method& method : samplers) {
    Coverage& coverage =
        all.emplace_back(Coverage{method.name + (method.options.contains("quasi") ? ", quasi" : "")});
    const bool prior = method.name == "ancestral";
    for (std::size_t t = 0; t < targets.size(); ++t) {
      const Model model = Model::compile(targets[t].source);
      for (int seed = 1; seed <= seeds; ++seed) {
        const Summary x = model.infer({}, method, {.seed = seed, .threads = 1, .prior = prior})["x"];
        coverage.shares[t] += covers(x.mean, x.mcse, prior ? targets[t].prior_mean : targets[t].mean) / seeds;
      }
    }
    measure_wide(method, wide_seeds, coverage);
  }
  return all;
}

}  // namespace hunch::test
