// How often the error bars of each sampler cover the truth.
#include "tests/support/coverage.hpp"

#include <fmt/core.h>

#include "tests/benchmarks/benchmarks.hpp"

namespace hunch::benchmarks {

void coverage(Bench& /*bench*/) {
  print_heading({"sampler", "skewed", "discrete", "weighted", "30 dimensions", "log evidence"});
  for (const auto& [sampler, shares, wide, evidence] : test::measure_coverage(2000, 500))
    fmt::print("| {} | {:.1f}% | {:.1f}% | {:.1f}% | {:.1f}% | {} |\n", sampler, 100 * shares[0],
               100 * shares[1], 100 * shares[2], 100 * wide,
               evidence ? fmt::format("{:.1f}%", 100 * *evidence) : "");
}

}  // namespace hunch::benchmarks
