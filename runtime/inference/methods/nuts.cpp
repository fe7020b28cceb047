// The no-U-turn sampler (Hoffman and Gelman, 2014).
#include "runtime/inference/hamiltonian/planner.hpp"

namespace hunch::inference::nuts {

Backend backend() {
  std::vector<OptionSpec> options = hamiltonian::hamiltonian_options();
  options.push_back(
      {"depth", "A trajectory has at most 2^depth steps (10).", OptionSpec::Type::count, {1, 20}});
  Backend made{
      "nuts",
      "",
      "Markov chains that follow the gradient, until a trajectory turns back.",
      std::move(options),
      [](const Plan& plan, const Options& /*options*/) { return hamiltonian::refusal(plan, "nuts"); },
      [](Plan plan, const Options& given, const Budget& budget) {
        return hamiltonian::make_sampler("nuts", hamiltonian::Trajectory::no_u_turn, std::move(plan), given,
                                         budget);
      }};
  made.loops = plan::LoopForm::scans;
  made.suitable_loops = hamiltonian::suitable_loops;
  return made;
}

}  // namespace hunch::inference::nuts
