// `decode`: the most probable state, by max-product elimination.
#include "runtime/inference/exact/solver.hpp"

namespace hunch::inference::decode {

Backend backend() {
  constexpr auto how = elimination::Combination::max;
  Backend made{
      "decode",
      "",
      "The jointly most probable state of a finite, discrete model.",
      {exact::entries_option},
      [](const Plan& plan, const Options& /*options*/) { return exact::refusal(plan, "decode", how); },
      [](Plan plan, const Options& options, const Budget& budget) {
        return exact::make_solver("decode", std::move(plan), how, options, budget);
      },
      /*learns=*/false,
      /*optimises=*/true};
  made.loops = plan::LoopForm::unrolled;
  return made;
}

}  // namespace hunch::inference::decode
