#include "runtime/inference/chains/metropolis_planner.hpp"

namespace hunch::inference::metropolis_hastings {
namespace {

constexpr std::string_view name = "metropolis_hastings";
constexpr auto moves = plan::Propose::For::metropolis_hastings;

std::optional<Fault> refusal(const Plan& plan, const Options& /*options*/) {
  return chains::refusal(plan, name, moves);
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& budget) {
  const auto scheduler = [rewrites = chains::rewrites_in(options)](Plan given, const Budget& limits) {
    chains::Schedule schedule(std::move(given), moves, limits, chains::Graph::Core::least, rewrites);
    chains::plan_metropolis(schedule);
    return schedule;
  };
  return chains::make_sampler(name, std::move(plan), scheduler, chains::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  return {name,
          "mh",
          "Markov chains of adaptive random walks, or of the 'move' statements.",
          chains::chain_options(),
          refusal,
          sampler};
}

}  // namespace hunch::inference::metropolis_hastings
