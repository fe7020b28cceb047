// Rejection sampling.
#include "runtime/analysis/features.hpp"
#include "runtime/inference/forward/sampler.hpp"

namespace hunch::inference::rejection {
namespace {

/// Whether the weight it gives is a density or the like, which may exceed 1.
bool is_unbounded(const plan::Instruction& instruction) {
  if (instruction.is<plan::Score, plan::Complete>())
    return !plan::distribution_of(instruction)->signature().discrete();
  return instruction.is<plan::Factor>();
}

std::optional<Fault> refusal(const Plan& plan, const Options& options) {
  if (options.find("bound")) {
    Plan proposed = plan;
    forward::use_proposals(proposed);
    return analysis::refuse_improper(proposed, "rejection");
  }
  const std::string hint = "give the largest weight of a run: infer rejection(bound = …)";
  if (const plan::Instruction* proposal = analysis::first_directive(plan, plan::Propose::For::importance)) {
    return Fault(proposal->where, "rejection under a proposal needs a bound on target over proposal", hint);
  }
  if (const plan::Instruction* evidence = plan::find(plan, is_unbounded)) {
    return Fault(evidence->where,
                 evidence->is<plan::Factor>()
                     ? "rejection cannot accept runs by a factor whose bound it does not know"
                     : "rejection cannot match continuous evidence: no run hits it exactly",
                 hint);
  }
  return analysis::refuse_improper(plan, "rejection");
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& /*budget*/) {
  forward::Settings settings{.method = "rejection",
                             .samples = options.count("samples", 10'000),
                             .acceptance = forward::Acceptance{options.find("bound"), std::nullopt}};
  if (options.find("attempts")) settings.acceptance->most_attempts = options.count("attempts", 0);
  if (plan::find(plan, analysis::draws_improperly) != nullptr)
    settings.evidence = forward::Settings::Evidence::unreported;
  settings.warnings = forward::use_proposals(plan);
  return forward::make_sampler(std::move(plan), std::move(settings));
}

}  // namespace

Backend backend() {
  return {
      "rejection",
      "",
      "Exact draws: keeps each run with the probability of its evidence.",
      {{"samples", "How many draws to accept (10000)."},
       {"bound", "The largest weight of a run, if that is not a probability.", OptionSpec::Type::positive},
       {"attempts", "How many runs to try at most (by the rate of acceptance)."},
       error_option,
       guarantee_options[0],
       guarantee_options[1],
       guarantee_options[2]},
      refusal,
      sampler};
}

}  // namespace hunch::inference::rejection
