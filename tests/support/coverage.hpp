// The coverage of error bars, for a test and a benchmark.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace hunch::test {

/// The share of seeds for which the estimate ± 1.96 standard errors covers the truth.
struct Coverage {
  std::string sampler;
  /// On a skewed target, a discrete one, and one whose weights are uneven.
  std::array<double, 3> shares;
  /// On a mean in 30 dimensions, and on the log evidence of that model.
  double wide = 0;
  std::optional<double> evidence = std::nullopt;
};

/// Of every sampler, in short runs with the seeds from 1. The wide target takes longer, and has its own
/// number.
std::vector<Coverage> measure_coverage(int seeds, int wide_seeds);

}  // namespace hunch::test
