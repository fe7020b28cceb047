// How the time of a gradient and the memory grow with the rows of a logistic regression.
#include <fmt/core.h>
#include <rapidjson/document.h>

#include <array>

#include "tests/benchmarks/benchmarks.hpp"
#include "tests/benchmarks/peers.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {

void gradients(Bench& /*bench*/) {
  const test::Scratch folder;
  folder.write("m.hunch", R"(data N: int
    let i = 1..N
    let x = transpose([sin(i), cos(1.3 * i), sin(0.7 * i)^2])
    a ~ normal(0, 5); b: real[3] ~ normal(0, 5)
    observe (0.618034 * i) % 1 < inv_logit(x @ [1, -1, 0.5]) ~ bernoulli(inv_logit(a + x @ b)))");
  std::array<std::vector<double>, 2> seconds;
  std::array<double, 2> megabytes{};
  for (int round = 0; round < 6; ++round) {
    const int side = round % 2;
    const test::Outcome outcome =
        test::shell(fmt::format("hunch run m.hunch --set N={} --method nuts --chains 1 --warmup 100 "
                                "--samples 100 --seed 1 --format json",
                                side == 0 ? 100'000 : 1'000'000),
                    folder.path());
    if (outcome.status != 0) throw std::runtime_error(outcome.err);
    rapidjson::Document result;
    result.Parse(outcome.out.c_str());
    seconds[side].push_back(result["seconds"]["sample"].GetDouble() /
                            result["trajectories"]["gradients"].GetDouble());
    megabytes[side] = 1e-3 * static_cast<double>(outcome.peak_kilobytes);
  }
  fmt::print("gradient {:.2f} → {:.2f} ms ({:.1f}×)  memory {:.0f} → {:.0f} MB ({:.1f}×)\n",
             1e3 * median(seconds[0]), 1e3 * median(seconds[1]), median(seconds[1]) / median(seconds[0]),
             megabytes[0], megabytes[1], megabytes[1] / megabytes[0]);
}

}  // namespace hunch::benchmarks
