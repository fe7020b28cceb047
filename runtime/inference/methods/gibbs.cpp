// Gibbs sampling (Geman and Geman, 1984).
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
  const auto add_updates = [options](mcmc::Schedule& schedule) {
    const bool blocks = options.is_on("blocks");
    gibbs::plan_gibbs(schedule, schedule.graph().sites(), blocks);
    if (blocks && schedule.entries().size() > 1)
      gibbs::plan_axis_slice(schedule, schedule.graph().sites(), mcmc::rewrites_in(options),
                             mcmc::Lengths(options).warmup);
  };
  return mcmc::make_sampler(name, std::move(plan), {mcmc::passes_in(options), add_updates},
                            mcmc::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  std::vector<OptionSpec> options = mcmc::chain_options();
  options.push_back({"blocks", "Whether to draw linked variables together (true).", OptionSpec::Type::flag});

  Backend made{
      name,    "",     "Markov chains that draw each variable from its full conditional.", std::move(options),
      refusal, sampler};
  made.loops = plan::LoopForm::maps;
  return made;
}

}  // namespace hunch::inference::gibbs
