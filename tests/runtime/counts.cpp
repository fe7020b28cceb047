// Counts with no upper bound, which `nuts` sums over.
#include <fmt/format.h>

#include <cmath>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// n is Poisson with a gamma rate, and y of it are seen with the known probability p. So the rate is
/// gamma(shape + Σ y, rate + 3 p), and the unseen are Poisson with 1 - p times that.
Posterior check_thinned(double shape, double rate, double p, const Method& method) {
  CAPTURE(shape, rate, p);
  Posterior result = infer(fmt::format(R"(abundance ~ gamma({}, {})
      n: int[3] ~ poisson(abundance)
      observe [2, 5, 3] ~ binomial(n, {})
      query abundance, n[2])",
                                       shape, rate, p),
                           method);
  const double mean = (shape + 10) / (rate + 3 * p);
  check_mean(result["abundance"], mean);
  check_mean(result["n[2]"], 5 + (1 - p) * mean);
  return result;
}

TEST_CASE("counts are summed over, and drawn again for a query", "[methods][counts]") {
  CHECK(check_thinned(1, 0.01, 0.5, Nuts{}).warnings.empty());
  CHECK(check_thinned(1, 0.001, 0.03, Nuts{}).warnings.empty());  // far beyond the first window
}

TEST_CASE("counts beyond their window are not cut off", "[methods][counts]") {
  // Without warm-up the window stays at 0..41, which leaves out about half of the posterior.
  check_thinned(20, 0.5, 0.1, Method("nuts", {{"warmup", 0}, {"samples", 20000}}));
  check_thinned(4000, 2, 0.002, Method("nuts", {{"samples", 5000}}));  // beyond the widest
}

TEST_CASE("auto sums over repeated counts of a population", "[methods][counts]") {
  const std::vector<std::array<int, 2>> seen{{4, 6}, {0, 1}, {9, 7}, {2, 2}, {13, 11}, {5, 3}};
  std::string rows;
  for (const auto& [first, second] : seen)
    rows += fmt::format("{}[{}, {}]", rows.empty() ? "" : ", ", first, second);
  double mass = 0;
  double moment = 0;
  for (int step = 0; step < 500; ++step) {
    const double p = (step + 0.5) / 500;
    double weight = 1;
    for (const std::array<int, 2>& row : seen) {
      double sum = 0;
      for (int n = std::max(row[0], row[1]); n < 400; ++n) {
        double term = n * std::log(0.9);
        for (const int y : row)
          term +=
              y * std::log(p) + (n - y) * std::log1p(-p) - std::log(std::beta(n - y + 1, y + 1) * (n + 1));
        sum += std::exp(term);
      }
      weight *= sum;
    }
    mass += weight;
    moment += p * weight;
  }
  const Posterior result = infer(fmt::format(R"(let y = [{}]
      p ~ beta(1, 1)
      for i in 1..6 {{
        n ~ geometric(0.1)
        observe y[i] ~ binomial(n, p)
      }}
      query p)",
                                             rows));
  CHECK(result.method == "nuts");
  check_mean(result["p"], moment / mass);
  CHECK(result.warnings.empty());
}

}  // namespace
}  // namespace hunch::test
