// What the binder and the solver both ask of the times.
#include "compiler/plan/equations.hpp"

#include <fmt/core.h>

namespace hunch::plan {

void require_forwards(double start, std::span<const double> times) {
  if (!times.empty() && times[0] < start)
    throw stdlib::Refusal(fmt::format(
        "the times of ode must not lie before its start, {}, but the first is {}", start, times[0]));
  for (std::size_t k = 1; k < times.size(); ++k) {
    if (times[k] < times[k - 1])
      throw stdlib::Refusal(fmt::format("the times of ode must not decrease, but element {} is {}, after {}",
                                        k + 1, times[k], times[k - 1]));
  }
}

}  // namespace hunch::plan
