// Simulated annealing: Metropolis–Hastings chains that first warm to the evidence, and then to ever higher
// powers of the density.
#include <fmt/core.h>

#include "runtime/engine/team.hpp"
#include "runtime/inference/mcmc/refusal.hpp"
#include "runtime/inference/mcmc/runner.hpp"
#include "runtime/inference/mcmc/sampler.hpp"
#include "runtime/inference/metropolis/planner.hpp"

namespace hunch::inference::anneal {
namespace {

constexpr std::string_view name = "anneal";
constexpr auto moves = plan::Propose::For::metropolis_hastings;

struct Tuning {
  /// A quarter of the time raises the evidence by this factor, up to the posterior, so that the chains first
  /// roam the prior.
  double warming = 1e3;
  /// A half goes on to this power of the density, at which the modes differ enough to settle on one.
  double settling = 30;
  /// The rest raises it by this factor, which polishes the digits.
  double polishing = 1e8;
  /// The steps adapt as in this sweep of a warm-up, to keep up with the cooling.
  std::uint64_t lasting_sweep = 10;
  /// Chains whose highest log densities are this close have found one state.
  double agreement = 1e-2;
};

constexpr Tuning tuning;

/// With a term on every variable, all of them are in the core. It adds nothing to the density.
Plan without_tail(Plan plan) {
  const plan::Operand zero = plan.add_constants(std::array{0.0});
  for_each_block(plan, [&](plan::Block& block) {
    const std::size_t count = block.instructions.size();
    for (std::size_t i = 0; i < count; ++i) {
      const plan::Instruction site = block.instructions[i];
      if (!plan::is_site(site)) continue;
      const std::uint32_t size = site.result.extent(site.count);
      const plan::Operand nothing = plan.add_register(1, size);
      block.instructions.push_back({plan::Map{stdlib::find_element_function("select", 3)},
                                    size,
                                    nothing,
                                    {zero, {site.result.reg, site.result.offset, 1, 1}, zero},
                                    site.where});
      block.instructions.push_back({plan::Factor{}, size, {}, {nothing}, site.where});
    }
  });
  return plan;
}

class Annealer final : public Sampler {
 public:
  Annealer(Plan plan, const Options& options, const Budget& budget)
      : plan_(without_tail(std::move(plan))),
        budget_(budget.without_stop()),
        sweeps_(options.count("samples", 2000)),
        restarts_(options.count("chains", 16)) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    Plan plan = plan_;
    plan.evidence = job.evidence_for(plan_);
    const mcmc::Schedule schedule = schedule_for(std::move(plan), job.budget);
    const std::vector<posterior::Quantity> quantities =
        posterior::quantities_of(schedule.graph().code().plan());
    Posterior result{.method = std::string(name), .seconds = {clock.lap()}};
    std::vector<Peak> peaks(restarts_);
    result.partial =
        !engine::share_jobs_until_stopped(job.threads, restarts_, [&](std::size_t member, std::size_t r) {
          mcmc::Runner runner(schedule, job.budget, job.seed, r);
          cool(runner, quantities, peaks[r]);
          if (member == 0 && job.progress) job.progress({r + 1, restarts_});
        });
    const Peak& best = *std::ranges::max_element(peaks, {}, &Peak::log_density);
    for (std::size_t q = 0; q < best.values.size(); ++q) {
      Summary& summary = result.summaries.emplace_back(quantities[q].blank_summary());
      if (!std::isnan(best.values[q]))
        summary.value = best.values[q];
      else
        result.warnings.push_back(
            {"condition_unmet",
             fmt::format("the most probable state does not meet the condition of '{}'", summary.name)});
    }
    const auto agreeing = std::ranges::count_if(
        peaks, [&](const Peak& peak) { return peak.log_density > best.log_density - tuning.agreement; });
    result.notes.push_back(fmt::format("the highest log density is {:.6g}; {} of {} chains found it",
                                       best.log_density, agreeing, restarts_));
    if (agreeing < 2 || best.at_edge) {
      const std::string names = schedule.names(schedule.graph().sites());
      result.warnings.push_back(
          {"not_converged",
           best.at_edge
               ? fmt::format(
                     "a value of {} ran to the edge of its support, or of the doubles: the density may "
                     "have no highest point; use a prior that falls to 0 there",
                     names)
               : fmt::format("only one chain found this state of {}, so there may be a "
                             "better one; raise 'chains' or 'samples'",
                             names.empty() ? "the model" : names)});
    }
    result.seconds.sample = clock.lap();
    return result;
  }

  std::string explain() const override {
    const mcmc::Schedule schedule = schedule_for(plan_, budget_);
    return fmt::format("method: {}\n  {} chains of {} sweeps\n\nupdates:\n{}\nplan:\n{}", name, restarts_,
                       sweeps_, schedule.explain(), plan::to_string(schedule.graph().code().plan()));
  }

 private:
  struct Peak {
    double log_density = -infinity;
    std::vector<double> values;
    bool at_edge = false;
  };

  static mcmc::Schedule schedule_for(Plan plan, const Budget& budget) {
    return mcmc::Scheduler{{moves}, metropolis::plan_metropolis, analysis::Graph::Core::everything}(
        std::move(plan), budget);
  }

  void cool(mcmc::Runner& runner, std::span<const posterior::Quantity> quantities, Peak& peak) const {
    mcmc::Chain& chain = runner.chain;
    const bool jumps = analysis::hidden_site(chain.graph) != nullptr;
    for (std::uint64_t sweep = 1; sweep <= sweeps_; ++sweep) {
      chain.machine.poll();
      const double time = 4 * static_cast<double>(sweep) / static_cast<double>(sweeps_);
      const double power = time < 1   ? std::pow(tuning.warming, time - 1)
                           : time < 3 ? std::pow(tuning.settling, (time - 1) / 2)
                                      : tuning.settling * std::pow(tuning.polishing, time - 3);
      chain.adaptation = std::min<std::uint64_t>(sweep, tuning.lasting_sweep);
      jumps ? void(chain.sharpness = std::max(power, 1.0))
            : chain.machine.temper(std::max(power, 1.0), power);
      runner.sweep();
      chain.machine.temper(1, 1);
      const double log_density = jumps ? chain.log_density : chain.machine.evaluate(chain.graph.core());
      if (log_density <= peak.log_density) continue;
      const std::span<const double> values = runner.draw(quantities);
      peak = {
          log_density, {values.begin(), values.end()}, chain.random.underflows() > 0 && log_density > 100};
    }
  }

  Plan plan_;
  Budget budget_;
  std::uint64_t sweeps_;
  std::size_t restarts_;
};

}  // namespace

Backend backend() {
  return {name,
          "",
          "The most probable state of any model, by simulated annealing.",
          {{"samples", "The sweeps of each chain (2000)."},
           {"chains", "How many chains search (16).", OptionSpec::Type::count, {1, 4096}}},
          [](const Plan& plan, const Options& /*options*/) {
            return mcmc::refusal(without_tail(plan), name, moves);
          },
          [](Plan plan, const Options& options, const Budget& budget) -> SamplerPtr {
            return std::make_shared<Annealer>(std::move(plan), options, budget);
          },
          /*learns=*/false,
          /*optimises=*/true};
}

}  // namespace hunch::inference::anneal
