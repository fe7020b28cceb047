// Ancestral sampling: the model runs forward.
#include "runtime/analysis/features.hpp"
#include "runtime/inference/forward/sampler.hpp"

namespace hunch::inference::ancestral {
namespace {

std::optional<Fault> refusal(const Plan& plan, const Options& /*options*/) {
  if (const plan::Instruction* evidence = analysis::first_evidence(plan)) {
    return Fault(evidence->where, "ancestral sampling cannot take evidence into account",
                 "pass --prior to drop the evidence");
  }
  return analysis::refuse_improper(plan, "ancestral");
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& /*budget*/) {
  forward::Settings settings = forward::settings_for("ancestral", options);
  settings.evidence = forward::Settings::Evidence::unreported;
  return forward::make_sampler(std::move(plan), std::move(settings));
}

}  // namespace

Backend backend() {
  return {"ancestral",
          "",
          "Runs a model without evidence forward.",
          {forward::samples_option, forward::quasi_option, error_option, guarantee_options[0],
           guarantee_options[1], guarantee_options[2]},
          refusal,
          sampler};
}

}  // namespace hunch::inference::ancestral
