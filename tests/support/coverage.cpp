// Runs each sampler at many seeds, on a model with a known answer.
#include "tests/support/coverage.hpp"

#include <cmath>
#include <hunch/model.hpp>

namespace hunch::test {

std::vector<Coverage> measure_coverage(int seeds) {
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
        coverage.shares[t] +=
            std::abs(x.mean - (prior ? targets[t].prior_mean : targets[t].mean)) <= 1.96 * x.mcse
                ? 1.0 / seeds
                : 0;
      }
    }
  }
  return all;
}

}  // namespace hunch::test
