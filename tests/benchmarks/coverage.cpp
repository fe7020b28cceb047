// How often the error bars of each sampler cover the truth.
#include "tests/support/coverage.hpp"

#include <fmt/core.h>

#include "tests/benchmarks/benchmarks.hpp"

namespace hunch::benchmarks {

void coverage(Bench& /*bench*/) {
  print_heading({"sampler", "skewed", "discrete", "weighted"});
  for (const auto& [sampler, shares] : test::measure_coverage(2000))
    fmt::print("| {} | {:.1f}% | {:.1f}% | {:.1f}% |\n", sampler, 100 * shares[0], 100 * shares[1],
               100 * shares[2]);
}

}  // namespace hunch::benchmarks
