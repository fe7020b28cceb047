#include "runtime/inference/chains/gibbs_planner.hpp"
#include "runtime/inference/gradient/axis_slice.hpp"

namespace hunch::inference::gibbs {
namespace {

constexpr std::string_view name = "gibbs";

std::optional<Fault> refusal(const Plan& plan, const Options& /*options*/) {
  return chains::refusal(plan, name, std::nullopt);
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& budget) {
  const auto scheduler = [options](Plan given, const Budget& limits) {
    chains::Schedule schedule(std::move(given), std::nullopt, limits, chains::Graph::Core::least,
                              chains::rewrites_in(options));
    const bool blocks = options.count("blocks", 1) != 0;
    chains::plan_gibbs(schedule, schedule.graph().sites(), blocks);
    if (blocks && schedule.entries().size() > 1)
      gradient::plan_axis_slice(schedule, schedule.graph().sites(), chains::rewrites_in(options),
                                chains::Lengths(options).warmup);
    return schedule;
  };
  return chains::make_sampler(name, std::move(plan), scheduler, chains::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  std::vector<OptionSpec> options = chains::chain_options();
  options.push_back({"blocks", "Whether to draw linked variables together (true).", OptionSpec::Type::flag});

  return {
      name,    "",     "Markov chains that draw each variable from its full conditional.", std::move(options),
      refusal, sampler};
}

}  // namespace hunch::inference::gibbs
