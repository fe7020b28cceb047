// Takes the chains through warm-up and sampling, in turns on the job's threads.
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "runtime/engine/team.hpp"
#include "runtime/inference/mcmc/bridge.hpp"
#include "runtime/inference/mcmc/modes.hpp"
#include "runtime/inference/mcmc/record.hpp"
#include "runtime/inference/mcmc/sampler.hpp"
#include "runtime/inference/mcmc/symmetry.hpp"
#include "stdlib/base/recent.hpp"

namespace hunch::inference::mcmc {
namespace {

using posterior::Quantity;

/// Over all chains, in each of the two stores of their draws.
constexpr std::size_t most_trace_values = std::size_t{1} << 23U;
/// A chain looks at the clock, and for a stop, after about this many scalar operations.
constexpr std::size_t stride_work = std::size_t{1} << 14U;
/// Turns are long enough to repay a cold cache, and short enough that a stop finds all chains equally far.
constexpr std::chrono::milliseconds longest_turn{2};
constexpr std::uint64_t fewest_turns = 32;

class ChainSampler final : public Sampler {
 public:
  ChainSampler(std::string_view method, Plan plan, Scheduler scheduler, Lengths lengths, const Budget& budget)
      : method_(method),
        plan_(std::move(plan)),
        scheduler_(std::move(scheduler)),
        budget_(budget.without_stop()),
        samples_(lengths.samples),
        thin_(lengths.thin),
        warmup_(lengths.warmup),
        chains_(lengths.chains),
        evidence_(lengths.evidence) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    const std::shared_ptr<const Prepared> prepared = prepared_for(job);
    Shared shared{job, prepared->schedule, Runners(chains_), job.samples.value_or(samples_),
                  job.ranks->own(chains_)};
    std::optional<Bridge> bridge;
    if (prepared->for_evidence) bridge.emplace(*prepared->for_evidence, chains_, shared.samples);
    const std::vector<Quantity> quantities = posterior::quantities_of(shared.schedule.graph().code().plan());
    if (posterior::ChainDraws::least_bytes(quantities, shared.samples) * chains_ > job.budget.memory)
      throw Fault({}, job.budget.too_much_memory({}).message,
                  "name fewer results in a 'query', or run fewer chains");
    std::vector<Record>& records = shared.records;
    for (std::size_t c = 0; c < chains_; ++c)
      records.push_back({{quantities, shared.samples, most_trace_values / chains_}});
    const Watch watch(shared.schedule.graph(), shared.samples);
    Posterior result{.method = std::string(method_), .chains = chains_, .seconds = {clock.lap()}};

    shared.given = prepared->given;
    find_modes(shared, *prepared);
    warm_up(shared);
    result.seconds.warmup = clock.lap();
    advance(shared, sweeps_for(shared.samples), [&](std::size_t c, std::uint64_t sweep) {
      Runner& runner = *shared.runners[c];
      runner.chain.adaptation = 0;
      if (sweep == 0) runner.chain.machine.unsolved = {};
      runner.sweep();
      if (thin_ > 1 && (sweep + 1) % thin_ != 0) return;
      const std::span<const double> draw = runner.draw(quantities);
      records[c].draws.add(draw);
      watch.see(runner.chain, records[c].looks);
      if (bridge) bridge->add(sweep / thin_, runner.chain, records[c].states);
      if (!job.keep_draws) return;
      records[c].kept.insert(records[c].kept.end(), draw.begin(), draw.end());
      if (records[c].kept.size() * sizeof(double) * chains_ > job.budget.memory)
        throw Fault({}, job.budget.too_much_memory({}).message, "keep fewer draws");
    });
    for (const std::size_t c : shared.own) {
      if (shared.runners[c]) records[c].close(*shared.runners[c]);
    }
    if (shared.over) job.ranks->raise_alarm();
    job.ranks->share(chains_, [&](Parcel& parcel, std::size_t c) { parcel(records[c]); });

    result.partial = std::ranges::any_of(
        records, [&](const Record& record) { return record.draws.size() < shared.samples; });
    if (job.keep_draws || job.keep_some_draws) result.draws = draws_in(records, job.keep_draws);
    if (bridge && !result.partial) {
      std::vector<density::Rows> states(chains_);
      for (std::size_t c = 0; c < chains_; ++c) states[c] = std::move(records[c].states);
      result.partial = !bridge->estimate(states, job.seed, job.budget, result);
      if (shared.modes && shared.modes->notable() > 1 && result.log_evidence)
        result.warnings.push_back(
            {"uncertain_evidence",
             fmt::format("the posterior has several modes, such as {}, and the evidence counts only those "
                         "that the chains were in; use importance or smc",
                         shared.modes->whereabouts())});
      else if (!result.partial)
        warn_of_symmetry(shared.schedule.graph(), *prepared->for_evidence, states, result);
    }
    summarise(records, shared.schedule, watch, quantities, thin_, job.threads, result);
    result.seconds.sample = clock.lap();
    return result;
  }

  std::string explain() const override {
    const Schedule schedule = scheduler_(plan_, budget_);
    return fmt::format(
        "method: {}\n  {} chains of {} samples{}, after {} of warm-up\n\nupdates:\n{}\nplan:\n{}", method_,
        chains_, samples_, thin_ > 1 ? fmt::format(" of {} sweeps each", thin_) : "", warmup_,
        schedule.explain(), plan::to_string(schedule.graph().code().plan()));
  }

 private:
  using Runners = std::vector<std::unique_ptr<Runner>>;
  struct Prepared {
    Schedule schedule;
    std::optional<density::ModelDensity> for_evidence = std::nullopt;
    std::vector<Start::Given> given = {};
    /// To search for modes, if the schedule has no density of its own.
    std::shared_ptr<const density::ModelDensity> plain = nullptr;
  };
  struct Shared {
    const Job& job;
    const Schedule& schedule;
    Runners runners;
    std::uint64_t samples;
    /// The chains of this process.
    std::vector<std::size_t> own;
    std::vector<Record> records = {};
    std::span<const Start::Given> given = {};
    std::unique_ptr<const Modes> modes = nullptr;
    std::atomic<bool> over = false;
    std::atomic<std::uint64_t> sweeps = 0;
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
          gradients_for(mode_tuning.gradients_per_plain_sweep, samples_) >= mode_tuning.fewest_gradients)
        made->plain = Modes::plain_density(graph, job.budget);
      std::ranges::stable_sort(made->given, {}, &Start::Given::cell);
      if (evidence_) made->for_evidence = Bridge::density_of(made->schedule);
      return made;
    });
  }

  std::size_t gradients_for(double per_sweep, std::uint64_t samples) const {
    const double sweeps = static_cast<double>(chains_) * static_cast<double>(warmup_ + sweeps_for(samples));
    return static_cast<std::size_t>(std::min(per_sweep * sweeps, double{mode_tuning.most_gradients}));
  }

  /// Every process finds the same.
  void find_modes(Shared& shared, const Prepared& prepared) const {
    const Job& job = shared.job;
    const auto& searched = prepared.plain ? prepared.plain : shared.schedule.searched;
    if (!searched) return;
    const double per_sweep =
        prepared.plain ? mode_tuning.gradients_per_plain_sweep : mode_tuning.gradients_per_sweep;
    shared.modes = Modes::find(*searched, shared.schedule.graph(), job.budget, job.seed,
                               gradients_for(per_sweep, shared.samples));
    if (job.one_mode && shared.modes && shared.modes->notable() > 1)
      throw SeveralModes{shared.modes->notable(), shared.modes->is_complete()};
  }

  /// After warm-up. No run gets as far as the cap.
  std::uint64_t sweeps_for(std::uint64_t samples) const {
    return std::min(samples, (std::uint64_t{1} << 62U) / thin_) * thin_;
  }

  void warm_up(Shared& shared) const {
    const auto adapt = [&](std::uint64_t done, std::uint64_t end) {
      advance(shared, end - done, [&](std::size_t c, std::uint64_t sweep) {
        shared.runners[c]->chain.adaptation = done + sweep + 1;
        shared.runners[c]->sweep();
      });
    };
    const bool compares = shared.given.empty() && shared.schedule.entries().size() == 1;
    const std::uint64_t early = compares ? warmup_ / part_before_comparison : 0;
    if (early > 0) {
      adapt(0, early);
      compare_modes(shared);
    }
    adapt(early, warmup_);
  }

  /// A chain can settle in a mode of next to no mass, and only the others can show that.
  void compare_modes(Shared& shared) const {
    std::vector<double> log_masses(chains_, not_a_number);
    for (const std::size_t c : shared.own) {
      if (!shared.over) log_masses[c] = shared.runners[c]->updates[0]->log_mass();
    }
    if (shared.over) shared.job.ranks->raise_alarm();
    shared.job.ranks->share(chains_, [&](Parcel& parcel, std::size_t c) { parcel(log_masses[c]); });
    double highest = -infinity;
    for (const double log_mass : log_masses) highest = std::fmax(highest, log_mass);
    const auto catch_up = [&](std::size_t /*member*/, std::size_t k) {
      Runner& runner = *shared.runners[shared.own[k]];
      runner.updates[0]->catch_up(runner.chain, highest);
    };
    shared.over =
        shared.over || !engine::share_jobs_until_stopped(shared.job.threads, shared.own.size(), catch_up);
  }

  /// Calls `step(chain, sweep)` for each sweep of each chain. A chain has its own stream, so threads change
  /// nothing.
  template <class Step>
  void advance(Shared& shared, std::uint64_t sweeps, Step step) const {
    const Job& job = shared.job;
    const std::uint64_t stride =
        std::max<std::size_t>(stride_work / shared.schedule.graph().code().work(), 1);
    const auto turn = [&](std::size_t member, std::size_t k, std::uint64_t first) {
      const std::size_t c = shared.own[k];
      const auto deadline = std::chrono::steady_clock::now() + longest_turn;
      const std::uint64_t end = std::min(first + sweeps / fewest_turns + 1, sweeps);
      std::uint64_t sweep = first;
      try {
        do {
          job.budget.poll();
          if (!shared.runners[c]) {
            const Stoppable stoppable(job.budget.should_stop);
            shared.runners[c] = std::make_unique<Runner>(
                shared.schedule, job.budget, job.seed, c,
                Start{shared.given, shared.modes.get(), shared.modes ? c % shared.modes->notable() : 0});
            if (shared.modes && !shared.schedule.follows_gradients)
              shared.modes->improve_start(shared.runners[c]->chain);
          }
          for (const std::uint64_t pause = std::min(sweep + stride, end); sweep < pause; ++sweep)
            step(c, sweep);
        } while (sweep < end && std::chrono::steady_clock::now() < deadline);
      } catch (const Stopped&) {
        shared.over = true;
      }
      shared.sweeps += sweep - first;
      if (member == 0 && job.progress && !shared.over)
        job.progress({shared.sweeps, shared.own.size() * (warmup_ + sweeps_for(shared.samples))});
      return sweep;
    };
    engine::share_turns(job.threads, shared.own.size(), sweeps, shared.over, turn);
  }

  std::string_view method_;
  Plan plan_;
  Scheduler scheduler_;
  Budget budget_;
  std::uint64_t samples_;
  std::uint64_t thin_;
  std::uint64_t warmup_;
  std::size_t chains_;
  bool evidence_;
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
