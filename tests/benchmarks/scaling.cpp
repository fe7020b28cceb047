// How time and memory grow with the size of a model: for a sweep, and for a gradient.
#include <fmt/core.h>
#include <rapidjson/document.h>

#include <array>
#include <functional>

#include "tests/benchmarks/benchmarks.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

/// Runs m.hunch at two sizes by turns. `units` gives the sweeps or the gradients of a result.
std::string growth(const test::Scratch& folder, std::string_view flags, int size,
                   const std::function<double(const rapidjson::Document&)>& units) {
  std::array<std::vector<double>, 2> seconds;
  std::array<double, 2> megabytes{};
  for (int round = 0; round < 6; ++round) {
    const int side = round % 2;
    const test::Outcome outcome = test::shell(
        fmt::format("hunch run m.hunch --set N={} {} --chains 1 --samples 100 --seed 1 --format json",
                    side == 0 ? size : 10 * size, flags),
        folder.path());
    if (outcome.status != 0) throw std::runtime_error(outcome.err);
    rapidjson::Document result;
    result.Parse(outcome.out.c_str());
    seconds[side].push_back(result["seconds"]["sample"].GetDouble() / units(result));
    megabytes[side] = 1e-3 * static_cast<double>(outcome.peak_kilobytes);
  }
  return fmt::format("{:6.2f} → {:6.2f} ms ({:4.1f}×)  memory {:4.0f} → {:4.0f} MB ({:3.1f}×)",
                     1e3 * median(seconds[0]), 1e3 * median(seconds[1]),
                     median(seconds[1]) / median(seconds[0]), megabytes[0], megabytes[1],
                     megabytes[1] / megabytes[0]);
}

}  // namespace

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
      fmt::print("{:<15}{:<6} sweep {}\n", name, method,
                 growth(folder, fmt::format("--method {} --warmup 50", method), 2000,
                        [](const rapidjson::Document& /*result*/) { return 100; }));
    }
  }
}

void gradients(Bench& /*bench*/) {
  const test::Scratch folder;
  folder.write("m.hunch", R"(data N: int
    let i = 1..N
    let x = transpose([sin(i), cos(1.3 * i), sin(0.7 * i)^2])
    a ~ normal(0, 5); b: real[3] ~ normal(0, 5)
    observe (0.618034 * i) % 1 < inv_logit(x @ [1, -1, 0.5]) ~ bernoulli(inv_logit(a + x @ b)))");
  const auto count = [](const rapidjson::Document& result) {
    return result["trajectories"]["gradients"].GetDouble();
  };
  fmt::print("gradient {}\n", growth(folder, "--method nuts --warmup 100", 100'000, count));
}

}  // namespace hunch::benchmarks
