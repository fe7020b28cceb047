// `auto`: picks a method from the structure of the model, and by short trials where that cannot decide.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/analysis/children.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/density/transform.hpp"
#include "runtime/density/windows.hpp"
#include "runtime/elimination/factor_graph.hpp"
#include "runtime/inference/hamiltonian/planner.hpp"
#include "runtime/inference/methods/auto_options.hpp"
#include "runtime/inference/methods/by_modes.hpp"
#include "runtime/inference/methods/registry.hpp"

namespace hunch::inference::automatic {
namespace {

struct Tuning {
  /// `exact` is taken if its tables have at most so many entries, which take a fraction of a second.
  double quick_entries = 1 << 22;
  /// Draws from the prior have no chance against more observed values, so no trial is made.
  std::size_t most_densities = 60;
  /// The draws of that trial, which cost little beside any run.
  std::uint64_t pilot_samples = 4096;
  /// Likelihood weighting is chosen if it keeps this share of its draws, in effect. A trial flatters it.
  double least_efficiency = 0.25;
  /// It gives way to chains if the whole run keeps less than this.
  double failed_efficiency = 0.02;
  /// Pilot chains and `tempering` are for models of at most so many scalar operations, which they take
  /// through in seconds.
  std::size_t small_work = 2000;
};

constexpr Tuning tuning;

/// A method, with those of the options that it has.
SamplerPtr prepared(std::string_view method, const Plan& plan, Options options, const Budget& budget) {
  const Backend& backend = find_backend(method);
  std::erase_if(options.values, [&](const auto& option) { return !has_option(backend, option.first); });
  if (!has_option(backend, "target")) options.target.clear();
  options.values.erase("error");  // it applies to whatever is chosen
  return prepare(backend, plan, options, budget);
}

bool suits(std::string_view method, const Plan& plan) { return !find_backend(method).refusal(plan, {}); }

struct Choice {
  std::string_view method;
  std::string reason;
  /// Its draws are independent, so no mode can hold it.
  bool is_direct = false;
  bool is_small = false;
};

Choice chain_method(const Plan& plan, const analysis::Graph& graph) {
  if (analysis::first_directive(plan, plan::Propose::For::metropolis_hastings) != nullptr)
    return {"mh", "the model has a 'move'"};
  if (analysis::hidden_site(graph) != nullptr) return {"mh", "the set of variables is random"};
  std::vector<analysis::Site> reals = graph.sites();
  std::erase_if(reals, [&](analysis::Site site) { return graph.distribution(site).signature().discrete(); });
  if (reals.empty()) return {"gibbs", "the variables are discrete"};
  const bool has_counts = !density::counts_in(graph).empty();
  if (has_counts && density::windows_for(graph).empty())
    return {"gibbs", "some ints have too many values to sum over"};
  if (!density::is_continuous(graph, reals)) return {"gibbs", "the density has jumps"};
  if (has_counts) return {"nuts", "the density has a gradient, once the counts are summed out"};
  if (reals.size() == graph.sites().size() &&
      std::ranges::all_of(graph.core(), [&](const analysis::Slice& slice) {
        const plan::Instruction& term = graph.instruction(slice.instruction);
        return !plan::is_term(term) || (traits_of(term).is_normal() && term.operands.back().is_fixed());
      })) {
    analysis::Dependence dependence(graph);
    dependence.analyse(reals);
    if (std::ranges::all_of(dependence.terms, [&](const analysis::Slice& term) {
          return analysis::is_gaussian(dependence, term);
        }))
      return {"gibbs", "the posterior is normal, and can be drawn at once", true};
  }
  return {"nuts", reals.size() == graph.sites().size()
                      ? "the density has a gradient"
                      : "the density has a gradient, once the finite variables are summed out"};
}

Choice chain_method(const Plan& plan) {
  const analysis::Graph graph(passes::for_chains(plan));
  Choice choice = chain_method(plan, graph);
  choice.is_small = graph.code().work() <= tuning.small_work;
  return choice;
}

/// How many observed values there are, as far as they show; with `factors`, and factors.
std::size_t densities_in(const Plan& plan, bool factors) {
  std::size_t densities = 0;
  for (const plan::Instruction& outer : plan.main.instructions) {
    plan::find(plan, {&outer, 1}, [&](const plan::Instruction& i) {
      if (i.is<plan::Score>() || (factors && i.is<plan::Factor>()))
        densities += std::size_t{i.count} * (i.is<plan::Score>() ? plan::outcome_of(i).width : 1) *
                     (&i == &outer ? 1 : outer.count);
      return false;
    });
  }
  return densities;
}

/// Only Markov chains gain from loops that are not unrolled.
plan::LoopForm suitable_loops(const Plan& plan) {
  using For = plan::Propose::For;
  const auto is_real = [](const plan::Instruction& i) {
    return plan::is_site(i) && !plan::distribution_of(i)->signature().discrete();
  };
  // Its gradient would be several times slower if it were unrolled, and a trial can run it as it is.
  const auto is_long_scan = [](const plan::Instruction& i) {
    const auto* scan = i.as<plan::Scan>();
    return scan != nullptr && scan->steps * scan->body.instructions.size() > tuning.small_work;
  };
  const std::size_t densities = densities_in(plan, true);
  const bool needs_scan =
      densities > 0 && !plan.bound->reads_ahead && plan::find(plan, is_long_scan) != nullptr;
  if ((densities <= tuning.most_densities && !needs_scan) ||
      analysis::first_directive(plan, For::importance) != nullptr)
    return plan::LoopForm::forward;
  if (plan::find(plan, is_real) == nullptr || (plan.bound->reads_ahead && !suits("mh", plan)))
    return plan::LoopForm::unrolled;
  return analysis::first_directive(plan, For::metropolis_hastings) != nullptr
             ? plan::LoopForm::maps
             : hamiltonian::suitable_loops(plan);
}

class Chosen final : public Sampler {
 public:
  Chosen(SamplerPtr sampler, std::string reason) : sampler_(std::move(sampler)), reason_(std::move(reason)) {}

  Posterior run(const Job& job) const override {
    Posterior result = sampler_->run(job);
    result.notes.push_back(fmt::format("chose {}: {}", result.method, reason_));
    return result;
  }
  std::string explain() const override { return fmt::format("auto: {}\n{}", reason_, sampler_->explain()); }

 private:
  SamplerPtr sampler_;
  std::string reason_;
};

SamplerPtr chains_for(const Plan& plan, const Choice& choice, const Options& options, const Budget& budget) {
  const Options steered{options.values, options.target, true};
  SamplerPtr chains = std::make_shared<Chosen>(prepared(choice.method, plan, steered, budget), choice.reason);
  const bool searches = choice.method == "nuts";
  if (choice.is_direct || (!searches && !choice.is_small)) return chains;
  const auto prepare = [plan, options](std::string_view method, Method::Options changed,
                                       const std::string& reason, const Budget& own) {
    changed.insert(options.values.begin(), options.values.end());
    return std::make_shared<Chosen>(prepared(method, plan, {changed, options.target}, own), reason);
  };
  return by_modes(std::move(chains), searches ? "" : choice.method, choice.is_small, prepare);
}

/// Decides by a short run of likelihood weighting, since the outcome depends on the values of the evidence.
class ByPilot final : public Sampler {
 public:
  ByPilot(const Plan& plan, Choice otherwise, const Options& options, const Budget& budget)
      : mild_(prepared("lw", plan, options, budget), "the evidence is mild enough for draws from the prior") {
    // The error of quasi-random points does not show how many draws count.
    if (options.count("quasi", 0) != 0) plain_ = prepared("lw", plan, {}, budget);
    if (otherwise.method == "nuts") smooth_ = plan;
    otherwise.reason.insert(0, "the evidence is too strong for draws from the prior, and ");
    strong_ = chains_for(plan, otherwise, options, budget);
  }

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    const Job trial{.seed = ~job.seed,
                    .threads = job.threads,
                    .evidence = job.evidence,
                    .budget = job.budget,
                    .samples = tuning.pilot_samples};
    std::optional<Posterior> result = weighted(plain_ ? *plain_ : mild_, trial, tuning.least_efficiency);
    if (result && result->log_evidence && smooth_ && hides_peak(*smooth_, job, result->log_evidence->value))
      result.reset();
    double pilot_seconds = clock.lap();
    if (result) result = weighted(mild_, job, tuning.failed_efficiency);
    if (!result) {
      pilot_seconds += clock.lap();
      result = strong_->run(job);
    }
    result->seconds.warmup += pilot_seconds;
    return *std::move(result);
  }
  std::string explain() const override {
    return "auto: a short trial decides between two methods\n\n" + mild_.explain() + "\n" +
           strong_->explain();
  }

 private:
  /// Nothing if less than this share of the draws counts.
  static std::optional<Posterior> weighted(const Sampler& sampler, const Job& job, double least_share) {
    try {
      Posterior result = sampler.run(job);
      const double error = result.log_evidence ? result.log_evidence->mcse : 0;
      const double share = 1 / (1 + static_cast<double>(result.samples) * error * error);
      return share >= least_share || result.partial ? std::optional(std::move(result)) : std::nullopt;
    } catch (const Fault&) {
      if (job.ranks->size() > 1) throw;  // the other processes may not have met it
      return std::nullopt;  // a chain may find a state that no draw from the prior did, and avoids faults
    }
  }

  Chosen mild_;
  SamplerPtr plain_;
  SamplerPtr strong_;
  /// The plan, if its density has a gradient.
  std::optional<Plan> smooth_;
};

/// The size of the tables shows only while they are built.
class ExactOr final : public Sampler {
 public:
  ExactOr(const Plan& plan, SamplerPtr otherwise, const Options& options, const Budget& budget)
      : exact_(prepared("exact", plan,
                        {{{"entries", options.find("entries").value_or(tuning.quick_entries)}}}, budget),
               "the model is finite, and small enough to sum over"),
        otherwise_(std::move(otherwise)) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    try {
      return exact_.run(job);
    } catch (const elimination::Intractable&) {
      const double trial_seconds = clock.lap();
      Posterior result = otherwise_->run(job);
      result.seconds.compile += trial_seconds;
      return result;
    }
  }

  std::string explain() const override {
    return exact_.explain() + "\nif its tables are too large:\n" + otherwise_->explain();
  }

 private:
  Chosen exact_;
  SamplerPtr otherwise_;
};

SamplerPtr choose_sampler(const Plan& plan, const Options& options, const Budget& budget) {
  const auto choose = [&](std::string_view method, const std::string& reason) {
    return std::make_shared<Chosen>(prepared(method, plan, options, budget), reason);
  };
  if (analysis::first_directive(plan, plan::Propose::For::importance) != nullptr && suits("importance", plan))
    return choose("importance", "the model has a proposal");
  if (suits("ancestral", plan)) return choose("ancestral", "the model has no evidence");
  const bool runs_forward = !plan.bound->reads_ahead && suits("lw", plan);
  if (runs_forward && !suits("mh", plan)) return choose("lw", "no Markov chain suits the model");
  const Choice chain = chain_method(plan);
  if (!runs_forward || densities_in(plan, false) > tuning.most_densities)
    return chains_for(plan, chain, options, budget);
  return std::make_shared<ByPilot>(plan, chain, options, budget);
}

SamplerPtr choose_method(const Plan& plan, const Options& options, const Budget& budget) {
  if (!plan.bound->objective.empty() && !plan.bound->params.empty())
    return std::make_shared<Chosen>(prepared("sgd", plan, options, budget),
                                    "the model has something to minimise");
  SamplerPtr sampler = choose_sampler(plan, options, budget);
  return !plan.bound->reads_ahead && suits("exact", plan)
             ? std::make_shared<ExactOr>(plan, std::move(sampler), options, budget)
             : sampler;
}

}  // namespace

Backend backend() {
  Backend made{
      "auto", "", "Picks a method from the model, and says which.", all_options(),
      [](const Plan& /*plan*/, const Options& /*options*/) { return std::optional<Fault>(); },
      // NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is that of Backend::prepare
      [](Plan plan, const Options& options, const Budget& budget) {
        return noting_unused(choose_method(plan, options, budget), options);
      }};
  made.loops = plan::LoopForm::scans;
  made.suitable_loops = suitable_loops;
  made.learns_to_minimise = true;
  return made;
}

}  // namespace hunch::inference::automatic
