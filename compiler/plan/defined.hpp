// The plans of a distribution that is written in Hunch.
#pragma once

#include <optional>

#include "compiler/plan/plan.hpp"
#include "compiler/source/limits.hpp"

namespace hunch::plan {

/// A distribution that the program defines, for one shape of each parameter. The main block of each plan has
/// the parameters as inputs, then the outcome if it needs one, and yields the result.
struct Defined {
  stdlib::Signature signature;
  std::optional<Plan> draw;
  std::optional<Plan> log_density;
  std::optional<Plan> cdf;
  std::optional<Plan> log_cdf;
  std::optional<Plan> log_ccdf;
  std::optional<Plan> support;
};

/// Only the engine can run the plans.
using DistributionMaker = stdlib::DistributionPtr (*)(Defined defined, const Budget& budget);

}  // namespace hunch::plan
