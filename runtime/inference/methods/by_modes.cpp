// Tries the methods that weigh modes, from the quickest on, until one is sound.
#include "runtime/inference/methods/by_modes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/inference/mcmc/modes.hpp"
#include "stdlib/base/recent.hpp"

namespace hunch::inference::automatic {
namespace {

struct Pilot {
  double chains;
  double warmup;
  double samples;
  /// Above this R-hat, some of the chains lie apart.
  double rhat;
};

/// The first costs a tenth of a run. The second tells modes from slow mixing, at the cost of a whole one.
constexpr std::array<Pilot, 2> pilots{{{24, 60, 40, 1.08}, {24, 600, 400, 1.05}}};
/// Weighted draws must be as good as chains.
constexpr double least_weighted_ess = 400;
/// The search on behalf of draws from the prior is short, as their runs are. A peak is hidden from them if it
/// would add this much to the relative variance of their weights.
constexpr std::size_t gradients_for_peak = 600;
constexpr double hidden_variance = 100;

bool has_warning(const Posterior& result, std::initializer_list<std::string_view> codes) {
  return std::ranges::any_of(result.warnings,
                             [&](const Warning& one) { return std::ranges::count(codes, one.code) > 0; });
}

bool is_sound(const Posterior& result) {
  return !has_warning(result, {"high_rhat", "low_ess", "several_modes", "few_trips", "heavy_weights"}) &&
         std::ranges::none_of(result.summaries, [&](const Summary& summary) {
           return result.chains == 0 && summary.sd > 0 && summary.ess < least_weighted_ess;
         });
}

const Summary* disputed(const Posterior& result, double rhat) {
  const auto found =
      std::ranges::find_if(result.summaries, [&](const Summary& one) { return one.rhat > rhat; });
  return found == result.summaries.end() ? nullptr : &*found;
}

class ByModes final : public Sampler {
 public:
  ByModes(SamplerPtr chains, std::string_view pilot, bool is_small, Prepare prepare)
      : chains_(std::move(chains)), pilot_(pilot), is_small_(is_small), prepare_(std::move(prepare)) {}

  Posterior run(const Job& job) const override {
    if (!job.starts.empty()) return chains_->run(job);
    Stopwatch clock;
    Posterior result = pilot_.empty() ? after_search(job) : after_pilots(job);
    const auto [compile, warmup, sample] = result.seconds;
    result.seconds.warmup = std::max(warmup, clock.lap() - compile - sample);
    return result;
  }
  std::string explain() const override { return chains_->explain(); }

 private:
  /// Nothing if it fails, or is not sound. Each process runs all of it, so that all fail alike.
  std::optional<Posterior> attempt(std::string_view method, const std::string& reason, Job job) const {
    job.ranks = std::make_shared<Ranks>();
    try {
      Posterior result = prepare_(method, {}, reason, job.budget)->run(job);
      return is_sound(result) || result.partial ? std::optional(std::move(result)) : std::nullopt;
    } catch (const Fault&) {
      return std::nullopt;
    }
  }

  std::optional<Posterior> tempered(const std::string& reason, const Job& job) const {
    return is_small_ ? attempt("tempering", reason, job) : std::nullopt;
  }

  Posterior after_search(const Job& job) const {
    Job wary = job;
    wary.one_mode = true;
    std::string reason;
    try {
      return chains_->run(wary);
    } catch (const mcmc::SeveralModes& modes) {
      reason = fmt::format("the posterior has {}{} modes, which chains alone cannot weigh",
                           modes.is_complete ? "" : "at least ", modes.count);
      if (std::optional<Posterior> weighed =
              modes.is_complete ? attempt("importance", reason, job) : std::nullopt)
        return *std::move(weighed);
    }
    // Chains that start in different modes still agree on a query that is the same in all.
    Posterior result = chains_->run(job);
    if (result.partial || !has_warning(result, {"high_rhat", "several_modes"})) return result;
    std::optional<Posterior> better = tempered(reason, job);
    return better && !better->partial ? *std::move(better) : result;
  }

  /// The name of a result on which short chains stay apart.
  std::optional<std::string> dispute(const Job& job) const {
    std::string name;
    for (const Pilot& pilot : pilots) {
      const SamplerPtr sampler = piloting_.get(&pilot, [&] {
        return prepare_(pilot_,
                        {{"chains", pilot.chains},
                         {"warmup", pilot.warmup},
                         {"samples", pilot.samples},
                         {"thin", 1},
                         {"evidence", 0}},
                        "", job.budget);
      });
      const Posterior result = sampler->run({.seed = ~job.seed,
                                             .threads = job.threads,
                                             .evidence = job.evidence,
                                             .budget = job.budget,
                                             .ranks = job.ranks});
      const Summary* apart = disputed(result, pilot.rhat);
      if (apart == nullptr || result.partial) return std::nullopt;
      name = apart->name;
    }
    return name;
  }

  Posterior after_pilots(const Job& job) const {
    const std::optional<std::string> name = is_small_ ? dispute(job) : std::nullopt;
    if (!name) return chains_->run(job);
    if (std::optional<Posterior> better =
            tempered(fmt::format("short chains stayed apart on '{}', as if in separate modes", *name), job))
      return *std::move(better);
    Posterior result = chains_->run(job);
    if (is_sound(result) && !result.partial)
      result.warnings.push_back(
          {"several_modes", fmt::format("many short chains stayed apart on '{}', so these may have missed a "
                                        "mode; raise 'chains', or use smc",
                                        *name)});
    return result;
  }

  SamplerPtr chains_;
  std::string_view pilot_;
  bool is_small_;
  Prepare prepare_;
  mutable Recent<const Pilot*, SamplerPtr> piloting_{pilots.size()};
};

}  // namespace

bool hides_peak(Plan plan, const Job& job, double log_evidence) {
  plan.evidence = job.evidence_for(plan);
  const analysis::Graph graph(passes::for_chains(std::move(plan)));
  const auto plain = mcmc::Modes::plain_density(graph, job.budget);
  const auto modes =
      plain ? mcmc::Modes::find(*plain, graph, job.budget, job.seed, gradients_for_peak) : nullptr;
  if (!modes) return false;
  mcmc::Chain chain(graph, job.budget, job.seed, 0);
  density::ModelDensity copy = *plain;
  for (const density::Laplace& peak : modes->peaks()) {
    copy.write(peak.centre.data(), chain.machine.registers(), chain.random);
    const double log_mass = peak.log_mass() + static_cast<double>(peak.centre.size()) / 2 * std::log(2 * pi);
    const double log_weight = mcmc::unless_faulty([&] { return chain.machine.weigh_evidence(graph.core()); },
                                                  [](const Fault&) { return infinity; });
    // E[w²] / E[w]² gains its mass times its weight, each over the evidence.
    if (log_mass + log_weight - 2 * log_evidence > std::log(hidden_variance)) return true;
  }
  return false;
}

SamplerPtr by_modes(SamplerPtr chains, std::string_view pilot, bool is_small, Prepare prepare) {
  return std::make_shared<ByModes>(std::move(chains), pilot, is_small, std::move(prepare));
}

}  // namespace hunch::inference::automatic
