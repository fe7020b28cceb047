// Prepares the schedule, and takes the chains through the search for modes, warm-up and sampling.
#include "runtime/inference/mcmc/sampler.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/inference/mcmc/steering.hpp"
#include "runtime/inference/mcmc/tuning.hpp"
#include "runtime/inference/mcmc/warmup.hpp"
#include "stdlib/base/recent.hpp"

namespace hunch::inference::mcmc {
namespace {

class ChainSampler final : public Sampler {
 public:
  ChainSampler(std::string_view method, Plan plan, Scheduler scheduler, Lengths lengths, const Budget& budget)
      : method_(method),
        plan_(std::move(plan)),
        scheduler_(std::move(scheduler)),
        budget_(budget.without_stop()),
        lengths_(lengths) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    const std::shared_ptr<const Prepared> prepared = prepared_for(job);
    const std::uint64_t samples = job.samples.value_or(lengths_.samples);
    Ensemble chains(job, prepared->schedule, lengths_.chains, prepared->given);
    chains.planned = lengths_.warmup;
    Sampling sampling(chains, samples, lengths_.thin,
                      prepared->for_evidence ? &*prepared->for_evidence : nullptr);
    const double compile_seconds = clock.lap();

    chains.modes = find_modes(job, *prepared, samples);
    const std::vector<std::string> notes = warm_up(chains, lengths_);
    const double warmup_seconds = clock.lap();

    if (!lengths_.steered) sampling.draw_until(samples);
    Posterior result = lengths_.steered ? steer(sampling, samples, !lengths_.has_samples && !job.samples)
                                        : sampling.results(false);
    result.method = method_;
    result.notes.insert(result.notes.begin(), notes.begin(), notes.end());
    result.seconds = {compile_seconds, warmup_seconds, clock.lap()};
    return result;
  }

  std::string explain() const override {
    const Schedule schedule = scheduler_(plan_, budget_);
    return fmt::format(
        "method: {}\n  {} chains of {} samples{}, after {} of warm-up\n\nupdates:\n{}\nplan:\n{}", method_,
        lengths_.chains, lengths_.samples,
        lengths_.thin > 1 ? fmt::format(" of {} sweeps each", lengths_.thin) : "", lengths_.warmup,
        schedule.explain(), plan::to_string(schedule.graph().code().plan()));
  }

 private:
  struct Prepared {
    Schedule schedule;
    std::optional<density::ModelDensity> for_evidence = std::nullopt;
    std::vector<Start::Given> given = {};
    /// To search for modes, if the schedule has no density of its own.
    std::shared_ptr<const density::ModelDensity> plain = nullptr;
  };

  std::shared_ptr<const Prepared> prepared_for(const Job& job) const {
    std::vector starts(job.starts.begin(), job.starts.end());
    return recent_.get({{job.evidence.begin(), job.evidence.end()}, starts}, [&] {
      const Stoppable stoppable(job.budget.should_stop);
      Plan plan = plan_;
      plan.evidence = job.evidence_for(plan_);
      auto made = std::make_shared<Prepared>(Prepared{scheduler_(std::move(plan), job.budget, starts)});
      const Graph& graph = made->schedule.graph();
      for (const auto& [scalar, value] : starts) {
        if (graph.site_of(scalar)) made->given.push_back({graph.cell(scalar), value});
      }
      if (!made->schedule.follows_gradients && starts.empty() &&
          gradients_for(mode_tuning.gradients_per_plain_sweep, lengths_.samples) >=
              mode_tuning.fewest_gradients)
        made->plain = Modes::plain_density(graph, job.budget);
      std::ranges::stable_sort(made->given, {}, &Start::Given::cell);
      if (lengths_.evidence) made->for_evidence = Bridge::density_of(made->schedule);
      return made;
    });
  }

  std::size_t gradients_for(double per_sweep, std::uint64_t samples) const {
    const double sweeps = static_cast<double>(lengths_.chains) *
                          static_cast<double>(lengths_.warmup + Sampling::sweeps_of(samples, lengths_.thin));
    return static_cast<std::size_t>(std::min(per_sweep * sweeps, double{mode_tuning.most_gradients}));
  }

  /// Every process finds the same.
  std::unique_ptr<const Modes> find_modes(const Job& job, const Prepared& prepared,
                                          std::uint64_t samples) const {
    const auto& searched = prepared.plain ? prepared.plain : prepared.schedule.searched;
    if (!searched) return nullptr;
    const double per_sweep =
        prepared.plain ? mode_tuning.gradients_per_plain_sweep : mode_tuning.gradients_per_sweep;
    std::unique_ptr<const Modes> modes = Modes::find(*searched, prepared.schedule.graph(), job.budget,
                                                     job.seed, gradients_for(per_sweep, samples));
    if (job.one_mode && modes && modes->notable() > 1)
      throw SeveralModes{modes->notable(), modes->is_complete()};
    return modes;
  }

  std::string_view method_;
  Plan plan_;
  Scheduler scheduler_;
  Budget budget_;
  Lengths lengths_;
  /// By the values of the evidence, and the starts.
  mutable Recent<std::pair<std::vector<double>, std::vector<Job::Start>>, std::shared_ptr<const Prepared>>
      recent_{2};
};

}  // namespace

Schedule Scheduler::operator()(Plan plan, const Budget& budget, std::span<Job::Start> followed) const {
  // The passes keep track of outputs.
  for (const Job::Start& start : followed) plan.outputs.push_back({.value = start.scalar});
  passes::Lifted lifted = passes::for_chains(std::move(plan), wanted);
  for (; !followed.empty(); followed = followed.first(followed.size() - 1)) {
    followed.back().scalar = lifted.plan.outputs.back().value;
    lifted.plan.outputs.pop_back();
  }
  Schedule schedule(std::move(lifted), budget, core);
  add_updates(schedule);
  return schedule;
}

SamplerPtr make_sampler(std::string_view method, Plan plan, Scheduler scheduler, Lengths lengths,
                        const Budget& budget) {
  return std::make_shared<ChainSampler>(method, std::move(plan), std::move(scheduler), lengths, budget);
}

}  // namespace hunch::inference::mcmc
