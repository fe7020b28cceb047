// The bootstrap filter beside that of the Python package `particles`, on a linear Gaussian series; and how
// its time grows with the length of the series.
#include <fmt/format.h>

#include "tests/benchmarks/peers.hpp"

namespace hunch::benchmarks {

void filtering(Bench& bench) {
  print_heading({"particles", "Hunch, million steps/s", "`particles`", "ratio", "gap"});
  for (const Case& item : cases_of({bench.folder, {"tracking"}})) {
    for (const std::int64_t count : {10'000, 100'000, 1'000'000}) {
      const Model model = Model::load(item.file);
      Posterior own;
      const double seconds = median_seconds(
          5, [&] { own = model.infer(item.data, Smc{.samples = count}, {.seed = 1, .threads = 1}); });
      const std::vector<PeerRun> peer =
          run_peer("particles", {item.name, item.data_file().string(), std::to_string(count)})
              .at("particles");
      const double steps = 1e-6 * peer[0].columns.at("steps")[0] * static_cast<double>(count);
      const double gap = std::abs(own.log_evidence->value - peer[0].columns.at("log_evidence")[0]) /
                         (std::sqrt(2) * own.log_evidence->mcse);
      fmt::print("| {} | {:.1f} | {:.1f} | {:.1f} | {} |\n", count, steps / seconds,
                 steps / median_seconds(peer), median_seconds(peer) / seconds, bench.agreement("smc", gap));
    }
  }
  const Model model = Model::compile(
      "data T: int; x: real[T]; x[1] ~ normal(0, 1)\nfor t in 2..T { x[t] ~ normal(0.9 * x[t - 1], 0.5) "
      "}\nobserve sin(1..T) ~ normal(x, 1)");
  for (const int length : {1000, 10'000}) {
    const Posterior all = model.infer(Data().set("T", length), Smc{.samples = 4096}, {.threads = 1});
    fmt::print("\n{} states, all reported: {:.2f} s\n", length, all.seconds.compile + all.seconds.sample);
  }
}

}  // namespace hunch::benchmarks
