// A sampler that runs Markov chains by a schedule.
#pragma once

#include "runtime/inference/mcmc/options.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::mcmc {

/// The way from a plan to its updates. It is taken again for other values of the evidence, on which the
/// best updates can depend.
struct Scheduler {
  /// The scalars of `followed` are changed to what they have become.
  Schedule operator()(Plan plan, const Budget& budget, std::span<Job::Start> followed = {}) const;

  passes::ChainPasses wanted;
  std::function<void(Schedule&)> add_updates;
  Graph::Core core = Graph::Core::least;
};

SamplerPtr make_sampler(std::string_view method, Plan plan, Scheduler scheduler, Lengths lengths,
                        const Budget& budget);

}  // namespace hunch::inference::mcmc
