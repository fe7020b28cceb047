// Likelihood weighting: importance sampling from the prior.
#include "runtime/analysis/features.hpp"
#include "runtime/inference/forward/sampler.hpp"

namespace hunch::inference::likelihood_weighting {
namespace {

constexpr std::string_view name = "likelihood_weighting";

std::optional<Fault> refusal(const Plan& plan, const Options& /*options*/) {
  return analysis::refuse_improper(plan, name);
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& /*budget*/) {
  return forward::make_sampler(std::move(plan), forward::settings_for(name, options));
}

}  // namespace

Backend backend() {
  return {
      name,
      "lw",
      "Draws from the prior, and weighs each run by its evidence.",
      {forward::samples_option, forward::quasi_option, forward::resample_option, error_option, weight_option},
      refusal,
      sampler};
}

}  // namespace hunch::inference::likelihood_weighting
