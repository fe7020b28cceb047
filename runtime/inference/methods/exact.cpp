// `exact`: sum-product elimination.
#include "runtime/inference/exact/solver.hpp"

namespace hunch::inference::exact {

Backend backend() {
  constexpr auto how = elimination::Combination::sum;
  Backend made{
      "exact",
      "",
      "Sums over all states of a finite, discrete model: answers without error.",
      {exact::entries_option},
      [](const Plan& plan, const Options& /*options*/) { return exact::refusal(plan, "exact", how); },
      [](Plan plan, const Options& options, const Budget& budget) {
        return exact::make_solver("exact", std::move(plan), how, options, budget);
      }};
  made.loops = plan::LoopForm::unrolled;
  return made;
}

}  // namespace hunch::inference::exact
