// Slice sampling of one scalar after another (Neal, 2003).
#include "runtime/inference/gibbs/gap_crossing.hpp"
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/mcmc/refusal.hpp"
#include "runtime/inference/mcmc/sampler.hpp"

namespace hunch::inference::slice {
namespace {

constexpr std::string_view name = "slice";

SamplerPtr sampler(Plan plan, const Options& options, const Budget& budget) {
  const auto add_updates = [](mcmc::Schedule& schedule) {
    for (const std::vector<analysis::Site>& alike : analysis::by_instruction(schedule.graph().sites())) {
      for (const std::vector<analysis::Site>& group : schedule.line_groups(alike))
        schedule.add(gibbs::slice_draw(schedule, group), schedule.names(group), "slice sampling");
      gibbs::plan_gap_crossings(schedule, alike);
    }
  };
  return mcmc::make_sampler(name, std::move(plan), {mcmc::passes_in(options), add_updates},
                            mcmc::Lengths(options), budget);
}

}  // namespace

Backend backend() {
  Backend made{
      name,
      "",
      "Markov chains that slice sample one scalar after another.",
      mcmc::chain_options(),
      [](const Plan& plan, const Options& /*options*/) { return mcmc::refusal(plan, name, std::nullopt); },
      sampler};
  made.loops = plan::LoopForm::maps;
  return made;
}

}  // namespace hunch::inference::slice
