// Importance sampling, from a proposal that is written, learned or fitted.
#include <fmt/core.h>
#include "compiler/source/text.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/inference/forward/sampler.hpp"
#include "runtime/inference/learning/proposals.hpp"

namespace hunch::inference::importance {
namespace {

bool has_improper_prior(const Plan& plan) { return plan::find(plan, analysis::draws_improperly) != nullptr; }

bool has_proposal(const Plan& plan) {
  return analysis::first_directive(plan, plan::Propose::For::importance) != nullptr;
}

bool adapts(const Options& options) { return options.is_on("adapt"); }

std::optional<Fault> refusal(const Plan& plan, const Options& options) {
  if (!has_improper_prior(plan)) return std::nullopt;
  if (!has_proposal(plan) && adapts(options) && options.count("quasi", 0) == 0 &&
      learning::suits_mixture(plan))
    return std::nullopt;
  Plan proposed = plan;
  forward::use_proposals(proposed);
  std::optional<Fault> fault = analysis::refuse_improper(proposed, "importance");
  if (fault) fault->hint = "add a 'propose' statement for it";
  return fault;
}

/// Finds its proposal in each run, since that depends on the values of the evidence.
class Adaptive final : public Sampler {
 public:
  using Adapt = std::function<void(Plan&, forward::Settings&, const Job&)>;
  Adaptive(Plan plan, forward::Settings settings, std::string how, Adapt adapt)
      : plan_(std::move(plan)),
        settings_(std::move(settings)),
        how_(std::move(how)),
        adapt_(std::move(adapt)) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    Plan plan = plan_;
    plan.evidence = job.evidence_for(plan_);
    plan.evidence_copies.clear();
    forward::Settings settings = settings_;
    adapt_(plan, settings, job);
    const SamplerPtr sampler = forward::make_sampler(std::move(plan), std::move(settings));
    const double seconds = clock.lap();
    Job rest = job;
    rest.evidence = {};
    Posterior result = sampler->run(rest);
    result.seconds.warmup += seconds;
    return result;
  }

  std::string explain() const override {
    return fmt::format("method: importance\n  {} samples, from a proposal that is {}\n\nplan:\n{}",
                       settings_.samples, how_, plan::to_string(plan_));
  }

 private:
  Plan plan_;
  forward::Settings settings_;
  std::string how_;
  Adapt adapt_;
};

/// Without evidence, the posterior is the prior, which nobody needs a proposal for. So the first query is
/// meant.
std::optional<std::size_t> target_in(const Plan& plan, const Options& options) {
  if (options.target.empty())
    return analysis::first_evidence(plan) == nullptr && plan.bound->program->has_queries &&
                   !plan.outputs.empty() && plan.outputs[0].type.kind != Kind::state
               ? std::optional(0)
               : std::nullopt;
  const auto found = std::ranges::find(plan.outputs, options.target, &plan::Output::name);
  std::vector<std::string> names;
  for (const plan::Output& output : plan.outputs) names.push_back(output.name);
  if (found == plan.outputs.end())
    throw Fault({}, fmt::format("the target '{}' is not a query", options.target),
                suggest(options.target, names, "the queries are"));
  if (found->type.kind == Kind::state) throw Fault(found->where, "a target must be a bool or a number");
  return found - plan.outputs.begin();
}

SamplerPtr sampler(Plan plan, const Options& options, const Budget& /*budget*/) {
  using Evidence = forward::Settings::Evidence;
  const bool improper = has_improper_prior(plan);
  const bool normalised_target = !improper && analysis::first_evidence(plan) == nullptr;
  const bool proposes = has_proposal(plan);
  const std::optional<std::size_t> target = target_in(plan, options);
  forward::Settings settings = forward::settings_for("importance", options);
  settings.normalize = options.find("normalize").value_or(normalised_target ? 0 : 1) != 0;
  settings.evidence = improper            ? Evidence::unreported
                      : normalised_target ? Evidence::certain
                                          : Evidence::estimated;
  settings.warnings = forward::use_proposals(plan);
  settings.pareto = true;
  if (!settings.normalize && !normalised_target)
    settings.warnings.push_back(
        {"unnormalised", "with normalize = false, each mean is the posterior mean times the evidence"});
  if (adapts(options) && learning::has_proposal_params(plan)) {
    return std::make_shared<Adaptive>(std::move(plan), std::move(settings),
                                      "learned by the cross-entropy method",
                                      [target](Plan& own, forward::Settings& changed, const Job& job) {
                                        learning::learn_proposal(own, target, changed, job);
                                      });
  }
  if (!options.target.empty())
    throw Fault({}, "a target needs a proposal to learn", "as in: param m = 0; propose x ~ normal(m, 1)");
  if (proposes || normalised_target || !adapts(options) || settings.quasi)
    return forward::make_sampler(std::move(plan), std::move(settings));
  const bool by_mixture = learning::suits_mixture(plan);
  const auto adapt = [by_mixture](Plan& own, forward::Settings& changed, const Job& job) {
    std::optional<Plan> fed = by_mixture ? learning::use_fitted_mixture(own, changed, job) : std::nullopt;
    if (const std::optional<Fault> fault = fed ? std::nullopt : analysis::refuse_improper(own, "importance"))
      throw Fault(*fault);
    if (!fed && own.bound->reads_ahead) throw Fault({}, "importance found no proposal for this model");
    fed ? void(own = *std::move(fed)) : learning::lean_tables(own, changed, job);
  };
  return std::make_shared<Adaptive>(
      std::move(plan), std::move(settings),
      by_mixture ? "fitted to short chains" : "the prior, with its tables leant towards the evidence", adapt);
}

}  // namespace

Backend backend() {
  return {
      "importance",
      "",
      "Draws from the 'propose' statements or a fitted proposal, and weighs each run by target over "
      "proposal.",
      {forward::samples_option,
       {"normalize", "Whether to divide by the total weight (if there is evidence).", OptionSpec::Type::flag},
       {"adapt", "Whether to fit a proposal, or the params of one (true).", OptionSpec::Type::flag},
       {"target", "The query for which to learn those params.", OptionSpec::Type::name},
       forward::quasi_option,
       forward::resample_option,
       error_option},
      refusal,
      sampler,
      true};
}

}  // namespace hunch::inference::importance
