#include "runtime/inference/discrete/solver.hpp"

namespace hunch::inference::decode {

Backend backend() {
  constexpr auto how = discrete::Combination::max;
  return {"decode",
          "",
          "The jointly most probable state of a finite, discrete model.",
          {discrete::entries_option},
          [](const Plan& plan, const Options& /*options*/) { return discrete::refusal(plan, "decode", how); },
          [](Plan plan, const Options& options, const Budget& budget) {
            return discrete::make_solver("decode", std::move(plan), how, options, budget);
          },
          /*learns=*/false,
          /*optimises=*/true};
}

}  // namespace hunch::inference::decode
