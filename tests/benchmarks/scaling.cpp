// How the time of a sweep and the memory grow with the size of a model.
#include <fmt/core.h>
#include <rapidjson/document.h>

#include "tests/benchmarks/benchmarks.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {

void scaling(Bench& /*bench*/) {
  const std::vector<std::pair<std::string, std::string>> models{
      {"hidden chain",
       "p: real[2, 2] ~ dirichlet([1, 1]); mu: real[2] ~ normal([-1, 1], 0.3)\nz: int[N] ~ "
       "markov_chain([0.5, 0.5], p)\nobserve y ~ normal(mu[z], 1)\nquery mu"},
      {"random walk",
       "s ~ half_normal(1); x: real[N]; x[1] ~ normal(0, 1)\nfor t in 2..N { x[t] ~ normal(x[t - 1], s) "
       "}\nobserve y ~ normal(x, 1)\nquery s"},
      {"random effects",
       "s ~ half_normal(1)\nfor i in 1..N { b ~ normal(0, s); observe y[i] > 0 ~ bernoulli(logit = b) "
       "}\nquery s"}};
  const test::Scratch folder;
  for (const auto& [name, source] : models) {
    folder.write("m.hunch", "data N: int\nlet y = sin(0.3 * (1..N))\n" + source);
    for (const char* method : {"gibbs", "mh"}) {
      std::array<std::vector<double>, 2> seconds;
      std::array<double, 2> megabytes{};
      for (int round = 0; round < 6; ++round) {
        const int side = round % 2;
        const test::Outcome outcome =
            test::shell(fmt::format("hunch run m.hunch --set N={} --method {} --chains 1 --warmup 50 "
                                    "--samples 100 --seed 1 --format json",
                                    side == 0 ? 2000 : 20'000, method),
                        folder.path());
        if (outcome.status != 0) throw std::runtime_error(outcome.err);
        rapidjson::Document result;
        result.Parse(outcome.out.c_str());
        seconds[side].push_back(result["seconds"]["sample"].GetDouble() / 100);
        megabytes[side] = 1e-3 * static_cast<double>(outcome.peak_kilobytes);
      }
      fmt::print(
          "{:<15}{:<6} sweep {:6.2f} → {:6.2f} ms ({:4.1f}×)  memory {:4.0f} → {:4.0f} MB ({:3.1f}×)\n", name,
          method, 1e3 * median(seconds[0]), 1e3 * median(seconds[1]), median(seconds[1]) / median(seconds[0]),
          megabytes[0], megabytes[1], megabytes[1] / megabytes[0]);
    }
  }
}

}  // namespace hunch::benchmarks
