// Hunch's generators beside those of <random> on std::mt19937_64.
#include <fmt/core.h>

#include <random>

#include "stdlib/distributions/family.hpp"
#include "stdlib/random/random.hpp"
#include "tests/benchmarks/benchmarks.hpp"

namespace hunch::benchmarks {
namespace {

template <class Peer>
void compare_draws(const std::string& family, const std::vector<double>& parameters, Peer peer) {
  constexpr std::size_t batch = 512;
  constexpr std::size_t batches = 4000;
  const stdlib::Distribution& distribution = *stdlib::find_family(family)->forms.front().distribution;
  std::vector<stdlib::Column> columns;
  columns.reserve(parameters.size());
  for (const double& parameter : parameters) columns.push_back({&parameter});
  stdlib::Random random(1, 0);
  std::mt19937_64 engine(1);
  std::vector<double> out(batch);
  std::array<std::vector<double>, 2> seconds;
  std::array<double, 2> totals{};
  const auto time = [&](std::size_t side, auto fill) {
    seconds[side].push_back(seconds_for([&] {
      for (std::size_t b = 0; b < batches; ++b, totals[side] += out[0]) fill();
    }));
  };
  for (int round = 0; round < 7; ++round) {
    time(0, [&] { distribution.draw(random, stdlib::Arguments(columns), {out.data()}, batch); });
    time(1, [&] { std::generate(out.begin(), out.end(), [&] { return peer(engine); }); });
  }
  const auto nanoseconds = [&](std::size_t side) { return 1e9 * median(seconds[side]) / (batch * batches); };
  fmt::print("{:<8}{:>6}  {:5.1f} ns  <random> {:5.1f} ns  ratio {:4.1f}  (means {:.3g} and {:.3g})\n",
             family, parameters[0], nanoseconds(0), nanoseconds(1), nanoseconds(1) / nanoseconds(0),
             totals[0] / (7 * batches), totals[1] / (7 * batches));
}

}  // namespace

void draws(Bench& /*bench*/) {
  compare_draws("normal", {0, 1}, std::normal_distribution(0.0, 1.0));
  for (const double shape : {0.5, 2.5, 50.0})
    compare_draws("gamma", {shape, 1}, std::gamma_distribution(shape, 1.0));
  for (const double rate : {0.5, 4.0, 30.0, 1000.0})
    compare_draws("poisson", {rate}, std::poisson_distribution<long>(rate));
}

}  // namespace hunch::benchmarks
