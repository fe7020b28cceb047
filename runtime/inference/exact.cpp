#include "runtime/inference/discrete/solver.hpp"

namespace hunch::inference::exact {

Backend backend() {
  constexpr auto how = discrete::Combination::sum;
  return {"exact",
          "",
          "Sums over all states of a finite, discrete model: answers without error.",
          {discrete::entries_option},
          [](const Plan& plan, const Options& /*options*/) { return discrete::refusal(plan, "exact", how); },
          [](Plan plan, const Options& options, const Budget& budget) {
            return discrete::make_solver("exact", std::move(plan), how, options, budget);
          }};
}

}  // namespace hunch::inference::exact
