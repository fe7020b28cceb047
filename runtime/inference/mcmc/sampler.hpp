// A sampler that runs Markov chains by a schedule.
#pragma once

#include "runtime/inference/mcmc/options.hpp"
#include "runtime/inference/mcmc/schedule.hpp"

namespace hunch::inference::mcmc {

/// Called for each run, since the best updates can depend on the values of the evidence.
using Scheduler = std::function<Schedule(Plan plan, const Budget& budget)>;
SamplerPtr make_sampler(std::string_view method, Plan plan, Scheduler scheduler, Lengths lengths,
                        const Budget& budget);

}  // namespace hunch::inference::mcmc
