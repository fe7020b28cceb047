// `Model`: compiling, inferring, checking and explaining.
#include <fmt/core.h>

#include <sched.h>
#include <hunch/model.hpp>
#include <random>
#include <thread>

#include "compiler/bind/bind.hpp"
#include "compiler/passes/pipeline.hpp"
#include "runtime/api/core.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/api/sharing.hpp"
#include "runtime/api/warnings.hpp"
#include "runtime/inference/forward/equal_weights.hpp"

namespace hunch {
namespace {

using Clock = std::chrono::steady_clock;

/// A launcher or a container may have bound the process to some of them.
std::size_t usable_cores() {
#ifdef CPU_COUNT
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
    return static_cast<std::size_t>(CPU_COUNT(&allowed));
#endif
  return std::max(std::thread::hardware_concurrency(), 1U);
}

/// Passes progress on, but not too often.
class Throttle {
 public:
  explicit Throttle(const RunOptions& options) : report_(options.progress) {}

  void offer(const Progress& progress) {
    last_ = progress;
    if (Clock::now() < next_) return;
    report_(progress);
    next_ = Clock::now() + interval;
  }
  void finish(bool partial) const { report_({partial ? last_.done : last_.total, last_.total}); }

 private:
  static constexpr std::chrono::milliseconds interval{100};

  const std::function<void(const Progress&)>& report_;
  Clock::time_point next_;
  Progress last_;
};

}  // namespace

std::uint64_t api::seed_in(const RunOptions& options) {
  return options.seed ? *options.seed : std::random_device()();
}

std::size_t api::threads_in(const RunOptions& options) {
  constexpr std::size_t most = 1024;
  static const std::size_t cores = usable_cores();
  return options.threads == 0 ? cores : std::min(options.threads, most);
}

Budget api::watched(Budget budget, const RunOptions& options) {
  if (!options.time_limit && !options.stop.stop_possible()) return budget;
  budget.may_abandon = options.may_abandon;
  budget.should_stop = [&options, start = Clock::now()] {
    return options.stop.stop_requested() ||
           (options.time_limit && Clock::now() - start >= *options.time_limit);
  };
  return budget;
}

Model Model::compile(std::string_view source, const CompileOptions& options) {
  return Model(std::make_shared<Core>(options.name, source, options));
}

Model Model::load(const std::filesystem::path& file, const CompileOptions& options) {
  return Model(std::make_shared<Core>(file, std::nullopt, options));
}

Posterior Model::infer(const Data& data, const Method& method, const RunOptions& options) const {
  return core_->infer({data.inputs_, data.evidence_, method, options});
}

Posterior Model::Core::infer(const Request& request) const {
  const RunOptions& options = request.options;
  return api::reporting(program_->sources, [&] {
    inference::Stopwatch clock;
    Throttle throttle(options);
    inference::Job job{api::seed_in(options),
                       api::threads_in(options),
                       options.keep_draws,
                       {},
                       api::watched(budget_, options),
                       nullptr};
    job.keep_some_draws = options.keep_some_draws;
    if (options.progress) job.progress = [&](const Progress& progress) { throttle.offer(progress); };
    job.ranks = std::make_shared<inference::Ranks>(options.cluster);
    Posterior result;
    Doubts doubts = program_->doubts;
    api::run_to_common_end(*job.ranks, [&] {
      try {
        api::join_ranks(job, *program_, request.inputs, request.observations, request.method, options);
        const Prepared prepared = prepare(request, job.budget);
        const double preparing = clock.lap();
        doubts = prepared.bound->doubts;
        job.evidence = prepared.evidence;
        job.starts = prepared.starts;
        result = prepared.sampler->run(job);
        if (!job.starts.empty() && result.chains == 0 && !result.partial)
          result.notes.push_back(fmt::format("{} has no use for starting values", result.method));
        inference::forward::settle_weights(result, job,
                                           backend_for(request.method, options.prior).name != "auto");
        result.notes.insert(result.notes.begin(), prepared.bound->notes.begin(), prepared.bound->notes.end());
        for (Summary& summary : prepared.observed.empty() ? std::span<Summary>() : result.summaries) {
          if (const auto found = prepared.observed.find(summary.name); found != prepared.observed.end())
            summary.observed = found->second;
        }
        result.seconds.compile += compile_seconds_ + preparing;
      } catch (const Stopped&) {
        job.ranks->raise_alarm();
        result = {
            .method = request.method.name, .partial = true, .seconds = {compile_seconds_ + clock.lap()}};
      }
    });
    result.seed = job.seed;
    api::add_warnings(result.warnings, doubts, program_->sources);
    if (result.partial)
      result.warnings.push_back(
          {"partial", fmt::format("the run was stopped early, with {} samples", result.samples)});
    if (options.progress) throttle.finish(result.partial);
    return result;
  });
}

std::vector<Warning> Model::check(const Data& data) const { return check(data, {}); }

std::vector<Warning> Model::check(const Data& data, const RunOptions& options) const {
  const auto& program = core_->program();
  return api::reporting(program->sources, [&] {
    const Budget budget = api::watched(core_->budget(), options);
    const Stoppable stoppable(budget.should_stop);
    plan::Plan plan = core_->partial_plan(data.inputs_, budget);
    std::vector<Warning> warnings;
    api::add_warnings(warnings, plan.bound->doubts, program->sources);
    if (program->method) api::validate_written(core_->backend_for({}, false), *program->method, *plan.bound);
    if (!plan.bound->complete) return warnings;
    api::add_evidence(plan, api::resolve_evidence(*plan.bound, data.evidence_));
    passes::run(plan, {passes::Pass::apply_evidence, passes::Pass::apply_proposals});
    return warnings;
  });
}

std::string Model::explain(const Data& data, const Method& method, const RunOptions& options) const {
  const auto& program = core_->program();
  return api::reporting(program->sources, [&] {
    const std::string text = "program:\n" + ir::to_string(*program) + "\n";
    const Budget budget = api::watched(core_->budget(), options);
    const bool complete = options.prior || core_->partial_plan(data.inputs_, budget).bound->complete;
    if (!complete) return text + "The method and the plan depend on data that is not given.\n";
    return text + core_->prepare({data.inputs_, data.evidence_, method, options}, budget).sampler->explain();
  });
}

std::string_view version() { return HUNCH_VERSION; }

}  // namespace hunch
