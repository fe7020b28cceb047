#include "runtime/inference/gibbs/axis_slice.hpp"
#include "runtime/inference/gibbs/planner.hpp"
#include "runtime/inference/mcmc/refusal.hpp"
#include "runtime/inference/mcmc/sampler.hpp"

namespace hunch::inference::gibbs {
namespace {

constexpr std::string_view name = "gibbs";

std::optional<Fault> refusal(const Plan& plan, const Options& /*options*/) {
  return mcmc::refusal(plan, name, std::nullopt);
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& budget) {
  const auto scheduler = [options](Plan given, const Budget& limits) {
    mcmc::Schedule schedule(std::move(given), std::nullopt, limits, analysis::Graph::Core::least,
                            mcmc::rewrites_in(options));
    const bool blocks = options.count("blocks", 1) != 0;
    gibbs::plan_gibbs(schedule, schedule.graph().sites(), blocks);
    if (blocks && schedule.entries().size() > 1)
      gibbs::plan_axis_slice(schedule, schedule.graph().sites(), mcmc::rewrites_in(options),
                             mcmc::Lengths(options).warmup);
    return schedule;
  };
  return mcmc::make_sampler(name, std::move(plan), scheduler, mcmc::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  std::vector<OptionSpec> options = mcmc::chain_options();
  options.push_back({"blocks", "Whether to draw linked variables together (true).", OptionSpec::Type::flag});

  return {
      name,    "",     "Markov chains that draw each variable from its full conditional.", std::move(options),
      refusal, sampler};
}

}  // namespace hunch::inference::gibbs
