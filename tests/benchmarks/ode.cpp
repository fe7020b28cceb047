// The cost of a gradient through `ode`, beside stanli's at the same tolerance.
#include <fmt/format.h>

#include <cmath>

#include "tests/benchmarks/peers.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

constexpr std::size_t ode_rounds = 9;

/// Seconds for a gradient at each of the points, and the gradient in log x at the first, as Stan has it. A
/// Density first runs the engine, to find faults, which no sampler does; so the time of that is taken off.
PeerRun time_density(Density& density, const std::vector<std::vector<double>>& points) {
  std::vector<double> gradient(points[0].size());
  const auto time = [&](auto... wanted) {
    return seconds_for([&] {
      for (const std::vector<double>& point : points) density.log_density(point, wanted...);
    });
  };
  std::vector<double> times(20);
  for (double& one : times) one = time(std::span(gradient)) - time();
  const double seconds = median(times);
  density.log_density(points[0], gradient);
  for (std::size_t i = 0; i < gradient.size(); ++i) gradient[i] = gradient[i] * points[0][i] + 1;
  return {seconds / static_cast<double>(points.size()), {{"gradient", gradient}}};
}

double relative_gap(const std::vector<double>& a, const std::vector<double>& b) {
  double gap = 0;
  double size = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    gap = std::max(gap, std::abs(a[i] - b.at(i)));
    size = std::max(size, std::abs(a[i]));
  }
  return gap / size;
}

/// The model is that of `models/`, and the case gives the data. All variables are positive, and all are
/// reported.
void time_case(const Case& one, const Model& model, Bench& bench) {
  Density density = model.density(one.data);
  std::array<std::vector<double>, 3> seconds;
  double gap = 0;
  for (std::uint64_t seed = 1; seed <= ode_rounds; ++seed) {
    const Posterior fit = model.infer(one.data, Nuts{.samples = 2000, .chains = 1},
                                      {.seed = seed, .threads = 1, .keep_draws = true});
    std::vector<std::vector<double>> points;
    std::vector<std::string> arguments{one.name, one.data_file().string()};
    for (std::size_t row = 0; row < fit.draws->rows; row += fit.draws->rows / 100) {
      const double* draw = &fit.draws->values[row * fit.summaries.size()];
      arguments.push_back(
          fmt::format("{}", fmt::join(points.emplace_back(draw, draw + fit.summaries.size()), ",")));
    }
    const PeerRun ours = time_density(density, points);
    const PeerRun theirs = run_peer("stanli_gradient", arguments).at("stanli").front();
    seconds[0].push_back(fit.seconds.sample / static_cast<double>(fit.trajectories->gradients));
    seconds[1].push_back(ours.seconds);
    seconds[2].push_back(theirs.seconds);
    gap = std::max(gap, relative_gap(ours.columns.at("gradient"), theirs.columns.at("gradient")));
  }
  if (gap > 1e-2) bench.disagreements.push_back(one.name);
  const double peer = median(seconds[2]);
  fmt::print("| {} | {:.1f} µs | {:.1f} µs | {:.1f} µs | {:.2f} | {:.2f} | {:.0e} |\n", one.name,
             1e6 * median(seconds[0]), 1e6 * median(seconds[1]), 1e6 * peer, median(seconds[0]) / peer,
             median(seconds[1]) / peer, gap);
}

}  // namespace

void ode(Bench& bench) {
  print_heading(
      {"case", "in nuts", "gradient", "stanli", "nuts / stanli", "gradient / stanli", "gap of gradients"});
  for (const Case& one : cases_of(bench)) {
    const std::filesystem::path file = test::source_path("tests/benchmarks/models/" + one.name + ".hunch");
    if (exists(file)) time_case(one, Model::load(file), bench);
  }
}

}  // namespace hunch::benchmarks
