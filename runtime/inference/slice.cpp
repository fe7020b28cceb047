#include "runtime/inference/chains/updates.hpp"

namespace hunch::inference::slice {
namespace {

constexpr std::string_view name = "slice";

SamplerPtr sampler(Plan plan, const Options& options, const Budget& budget) {
  const auto scheduler = [rewrites = chains::rewrites_in(options)](Plan given, const Budget& limits) {
    chains::Schedule schedule(std::move(given), std::nullopt, limits, chains::Graph::Core::least, rewrites);
    for (const std::vector<chains::Site>& alike : chains::by_instruction(schedule.graph().sites())) {
      for (const std::vector<chains::Site>& group : schedule.line_groups(alike))
        schedule.add(chains::slice_draw(schedule, group), schedule.names(group), "slice sampling");
    }
    return schedule;
  };
  return chains::make_sampler(name, std::move(plan), scheduler, chains::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  return {
      name,
      "",
      "Markov chains that slice sample one scalar after another.",
      chains::chain_options(),
      [](const Plan& plan, const Options& /*options*/) { return chains::refusal(plan, name, std::nullopt); },
      sampler};
}

}  // namespace hunch::inference::slice
