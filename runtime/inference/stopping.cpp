// Runs a sampler again with more samples, until its errors or bounds are small enough.
#include "runtime/inference/stopping.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace hunch::inference {
namespace {

using Rule = Accuracy::Rule;

/// Calls `f(estimate, error, draws)` for each mean and each probability of a state.
template <class F>
void for_each_estimate(const Posterior& posterior, F f) {
  for (const Summary& summary : posterior.summaries) {
    if (summary.constant) continue;
    for (const Summary::State& state : summary.states) f(state.probability, state.mcse, summary.ess);
    // An event that was never seen has an error of about one draw.
    if (summary.states.empty())
      f(summary.mean,
        summary.type == Summary::Type::boolean && summary.sd == 0 ? 1 / summary.ess : summary.mcse,
        summary.ess);
  }
}

std::string least_accurate(const Posterior& posterior) {
  const auto error_of = [](const Summary& summary) {
    double error = std::isnan(summary.mcse) ? 0 : summary.mcse;
    for (const Summary::State& state : summary.states) error = std::fmax(error, state.mcse);
    return std::pair(!summary.constant, error);
  };
  const auto worst = std::ranges::max_element(posterior.summaries, {}, error_of);
  return worst == posterior.summaries.end() ? "it" : fmt::format("'{}'", worst->name);
}

class UntilAccurate final : public Sampler {
 public:
  UntilAccurate(SamplerPtr sampler, Accuracy accuracy) : sampler_(std::move(sampler)), accuracy_(accuracy) {}

  Posterior run(const Job& job) const override {
    Job round = job;
    Posterior result;
    double samples = accuracy_.rule == Rule::hoeffding ? hoeffding_draws() : first_samples;
    for (int number = 1;; ++number) {
      const double most = accuracy_.most_samples.value_or(result.chains > 0 ? 1e7 : 1e10);
      round.samples = static_cast<std::uint64_t>(samples = std::min(std::ceil(samples), most));
      Posterior next = sampler_->run(round);
      next.seconds.compile += result.seconds.compile;
      next.seconds.warmup += result.seconds.warmup + result.seconds.sample;
      if (next.partial && next.samples < result.samples) {
        result.seconds = next.seconds;
        result.partial = true;
        return result;
      }
      result = std::move(next);
      const double factor = result.partial ? infinity : shortfall(result, number);
      if (factor <= 1)
        result.guarantee = guarantee();
      else if (samples == most)
        result.warnings.push_back(
            {"accuracy_unmet",
             fmt::format("the run reached its limit of {} samples before {} had the accuracy that "
                         "was asked for; raise 'samples', or ask for less",
                         most, least_accurate(result))});
      if (result.partial || factor <= 1 || samples == most) return result;
      samples *= std::clamp(1.2 * factor, 1.5, result.warnings.empty() ? 1000.0 : 8.0);
      round.seed = job.seed + 0x9e3779b97f4a7c15 * static_cast<std::uint64_t>(number);
    }
  }

  std::string explain() const override {
    return fmt::format("until: {}\n{}", guarantee().text, sampler_->explain());
  }

 private:
  static constexpr double first_samples = 2000;

  double hoeffding_draws() const {
    return std::log(2 / accuracy_.delta) / (2 * accuracy_.wanted * accuracy_.wanted);
  }

  /// By what factor the run is too short.
  double shortfall(const Posterior& result, int round) const {
    const double epsilon = accuracy_.wanted;
    if (accuracy_.rule == Rule::total_weight)
      return epsilon / (static_cast<double>(result.samples) * std::exp(result.log_evidence->value));
    // Each round may be the one that errs, so the rounds share δ out among them.
    const double chernoff_hits =
        3 * (1 + epsilon) * (std::log(2 / accuracy_.delta) + round * log_two) / (epsilon * epsilon);
    const double least_ess = result.chains > 0 ? 400 : 100;
    double worst = 0;
    for_each_estimate(result, [&](double estimate, double error, double draws) {
      const double factor = accuracy_.rule == Rule::hoeffding ? hoeffding_draws() / std::round(draws)
                            : accuracy_.rule == Rule::chernoff
                                ? chernoff_hits / (estimate * draws)
                                : std::max(std::pow(error / epsilon, 2), least_ess / draws);
      worst = std::max(worst, std::isnan(factor) ? infinity : factor);
    });
    return std::isfinite(worst) ? worst : 8;
  }

  Guarantee guarantee() const {
    const auto [rule, wanted, delta, most] = accuracy_;
    switch (rule) {
      case Rule::standard_error:
        return {"standard_error", fmt::format("every standard error is at most {}", wanted)};
      case Rule::total_weight:
        return {"total_weight", fmt::format("the weights add up to at least {}", wanted)};
      case Rule::hoeffding:
        return {
            "hoeffding",
            fmt::format(
                "by Hoeffding's bound, each probability is within {} of the truth, but for a chance of {}",
                wanted, delta)};
      default:
        return {"chernoff", fmt::format("by Chernoff's bound, each probability is within {:.4g}% of the "
                                        "truth, but for a chance of {}",
                                        100 * wanted, delta)};
    }
  }

  SamplerPtr sampler_;
  Accuracy accuracy_;
};

}  // namespace

std::optional<Accuracy> accuracy_in(const Options& options, const Plan& plan) {
  const auto error = options.find("error");
  const auto epsilon = options.find("epsilon");
  const auto weight = options.find("weight");
  const int rules = (error ? 1 : 0) + (epsilon ? 1 : 0) + (weight ? 1 : 0);
  const Span where = plan.bound->program->method ? plan.bound->program->method->where : Span();
  if (rules > 1)
    throw Fault(where, "only one of the options 'error', 'epsilon' and 'weight' can say when to stop");
  if (!epsilon && (options.find("delta") || options.find("relative")))
    throw Fault(where, "the options 'delta' and 'relative' need 'epsilon'");
  if (epsilon && options.count("quasi", 0) != 0)
    throw Fault(where, "a guarantee by 'epsilon' needs independent draws, which quasi-random ones are not",
                "use 'error'");
  for (const plan::Output& output : plan.outputs) {
    if (epsilon && output.type.kind != Kind::boolean && output.type.kind != Kind::state)
      throw Fault(
          output.where,
          fmt::format("a guarantee by 'epsilon' holds for probabilities, but '{}' is a number", output.name),
          "query events, or use 'error'");
  }
  if (rules == 0) return std::nullopt;
  const Rule rule = error                               ? Rule::standard_error
                    : weight                            ? Rule::total_weight
                    : options.count("relative", 0) != 0 ? Rule::chernoff
                                                        : Rule::hoeffding;
  return Accuracy{rule, error.value_or(weight.value_or(epsilon.value_or(0))),
                  options.find("delta").value_or(0.05), options.find("samples")};
}

SamplerPtr until_accurate(SamplerPtr sampler, std::optional<Accuracy> accuracy) {
  return accuracy ? std::make_shared<UntilAccurate>(std::move(sampler), *accuracy) : std::move(sampler);
}

}  // namespace hunch::inference
