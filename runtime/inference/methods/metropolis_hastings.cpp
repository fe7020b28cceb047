// Metropolis–Hastings (Hastings, 1970).
#include "runtime/inference/mcmc/refusal.hpp"
#include "runtime/inference/mcmc/sampler.hpp"
#include "runtime/inference/metropolis/planner.hpp"

namespace hunch::inference::metropolis_hastings {
namespace {

constexpr std::string_view name = "metropolis_hastings";
constexpr auto moves = plan::Propose::For::metropolis_hastings;

std::optional<Fault> refusal(const Plan& plan, const Options& /*options*/) {
  return mcmc::refusal(plan, name, moves);
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& budget) {
  return mcmc::make_sampler(name, std::move(plan),
                            {mcmc::passes_in(options, moves), metropolis::plan_metropolis},
                            mcmc::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  Backend made{name,
               "mh",
               "Markov chains of adaptive random walks, or of the 'move' statements.",
               mcmc::chain_options(),
               refusal,
               sampler};
  made.loops = plan::LoopForm::maps;
  return made;
}

}  // namespace hunch::inference::metropolis_hastings
