// Hamiltonian Monte Carlo with trajectories of a set length (Neal, 2011).
#include "runtime/inference/hamiltonian/planner.hpp"

namespace hunch::inference::hmc {

Backend backend() {
  std::vector<OptionSpec> options = hamiltonian::hamiltonian_options();
  options.push_back({"steps",
                     "The steps of a trajectory (as many as a normal posterior needs).",
                     OptionSpec::Type::count,
                     {1, 1 << 20}});
  Backend made{"hmc",
               "",
               "Markov chains that follow the gradient, for a set time.",
               std::move(options),
               [](const Plan& plan, const Options& /*options*/) { return hamiltonian::refusal(plan, "hmc"); },
               [](Plan plan, const Options& given, const Budget& budget) {
                 return hamiltonian::make_sampler("hmc", hamiltonian::Trajectory::fixed_length,
                                                  std::move(plan), given, budget);
               }};
  made.loops = plan::LoopForm::scans;
  made.suitable_loops = hamiltonian::suitable_loops;
  return made;
}

}  // namespace hunch::inference::hmc
