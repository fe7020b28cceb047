// The coverage of error bars, for a test and a benchmark.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace hunch::test {

/// The share of seeds for which the estimate ± 1.96 standard errors covers the truth.
struct Coverage {
  std::string sampler;
  /// On a skewed target, a discrete one, and one whose weights are uneven.
  std::array<double, 3> shares;
};

/// Of every sampler, in short runs with the seeds from 1.
std::vector<Coverage> measure_coverage(int seeds);

}  // namespace hunch::test
