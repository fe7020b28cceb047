// Sizes the work of a forward run, and turns its sums into a posterior.
#include "runtime/inference/forward/sampler.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "compiler/passes/pipeline.hpp"
#include "runtime/engine/team.hpp"
#include "runtime/inference/forward/blocks.hpp"
#include "runtime/inference/forward/quasi.hpp"
#include "runtime/posterior/replicates.hpp"
#include "runtime/posterior/tails.hpp"
#include "runtime/posterior/underflows.hpp"
#include "runtime/posterior/warnings.hpp"

namespace hunch::inference::forward {
namespace {

/// Quantiles come from at most this many draws, and from fewer where they would take more than this many
/// values.
constexpr std::size_t most_kept_rows = std::size_t{1} << 16U;
constexpr std::size_t most_kept_values = std::size_t{1} << 22U;
constexpr std::size_t fewest_kept_rows = 1024;

/// A block is the unit of work of a thread: about this many scalar operations, in at most this many draws.
constexpr std::size_t block_work = std::size_t{1} << 22U;
constexpr std::size_t largest_block = std::size_t{1} << 14U;

class ForwardSampler final : public Sampler {
 public:
  ForwardSampler(Plan plan, Settings settings)
      : code_(std::move(plan), engine::Code::Storage::reused),
        settings_(std::move(settings)),
        quantities_(posterior::quantities_of(code_.plan())),
        has_weights_(plan::find(code_.plan(),
                                [](const plan::Instruction& i) {
                                  return plan::is_evidence(i) || i.is<plan::Score>();
                                }) != nullptr),
        lanes_(code_.best_lanes()) {}

  Posterior run(const Job& job) const override {
    Stopwatch clock;
    Task task = task_for(job);
    const std::uint64_t wanted = task.samples;
    posterior::Replicates scramblings(quantities_, settings_.normalize);
    std::vector<double> log_means;
    Accumulator accumulator =
        settings_.quasi ? gather_scramblings(task, job, scramblings, log_means) : gather(task, job);
    Posterior result{.method = std::string(settings_.method),
                     .samples = accumulator.tally.draws(),
                     .warnings = settings_.warnings,
                     .notes = settings_.notes};
    result.partial = result.samples < wanted;
    if (settings_.pareto) result.pareto_k = accumulator.tail.pareto_k(result.samples);
    std::vector<double> support(quantities_.size());
    result.summaries.reserve(quantities_.size());
    for (std::size_t q = 0; q < quantities_.size(); ++q) {
      result.summaries.push_back(accumulator.tally.summary(q, settings_.normalize));
      support[q] = accumulator.tally.support(q, settings_.normalize);
    }
    if (accumulator.tally.has_weight()) result.log_evidence = log_evidence(accumulator);
    if (settings_.quasi) scramblings.set_errors(result.summaries);
    if (settings_.quasi && result.log_evidence && settings_.evidence == Settings::Evidence::estimated)
      result.log_evidence->mcse = posterior::log_mean_of(log_means).mcse;
    Draws kept = std::move(accumulator.kept).finish(task.weighs_draws());
    const std::vector<posterior::Tails> tails =
        describe_shapes(kept, task.kept_columns, job.threads, result.summaries);
    if (job.keep_draws || job.keep_some_draws) result.draws = std::move(kept);
    if (job.keep_draws && settings_.resample > 0) resample(*result.draws, settings_.resample, job.seed);
    posterior::add_warnings(
        result, quantities_,
        {support, 100,
         task.weighs_draws()
             ? "take more samples, or use a method that follows the evidence, such as nuts, gibbs or smc"
             : "take more samples",
         // A plain mean is of the weight times the value, whose tail `support` and the Pareto k speak for.
         settings_.normalize || !task.weighs_draws() ? std::span(tails)
                                                     : std::span<const posterior::Tails>()});
    if (accumulator.underflows > 0 && !result.partial) {
      task.budget = job.budget.without_stop();
      posterior::warn_of_underflows(code_.plan(), Worker(task).weigh_underflows(accumulator.attempts),
                                    result);
    }
    result.seconds.sample = clock.lap();
    return result;
  }

  std::string explain() const override {
    return fmt::format("method: {}\n  {} samples, in batches of {}\n\nplan:\n{}", settings_.method,
                       settings_.samples, lanes_, plan::to_string(code_.plan()));
  }

 private:
  static Accumulator gather_scramblings(Task& task, const Job& job, posterior::Replicates& scramblings,
                                        std::vector<double>& log_means) {
    constexpr std::uint64_t count = 16;
    const std::uint64_t wanted = task.samples;
    Accumulator total(task);
    Job quiet = job;
    quiet.progress = nullptr;
    for (std::uint64_t r = 0; r < std::min(count, wanted); ++r) {
      task.seed = job.seed * count + r;
      task.samples = (wanted + count - 1 - r) / count;
      task.budget = job.budget;
      Accumulator part = gather(task, quiet);
      if (part.tally.draws() < task.samples) return total;
      scramblings.add(part.tally);
      log_means.push_back(part.tally.log_mean_weight().value);
      total.merge(part);
      if (job.progress) job.progress({total.tally.draws(), wanted});
    }
    if (!total.tally.has_weight())
      throw Fault(
          {},
          fmt::format("all {} runs have weight 0: the evidence is impossible, or too unlikely for this many",
                      wanted));
    return total;
  }

  Task task_for(const Job& job) const {
    std::vector<std::size_t> columns;
    for (std::size_t q = 0; q < quantities_.size(); ++q) {
      if (job.keep_draws || job.keep_some_draws || quantities_[q].has_quantiles()) columns.push_back(q);
    }
    const std::size_t rows =
        job.keep_draws    ? job.samples.value_or(settings_.samples)
        : columns.empty() ? 0
                          : std::clamp(std::min(most_kept_values, job.budget.memory / 64) / columns.size(),
                                       fewest_kept_rows, most_kept_rows);
    if (!job.keep_draws && std::min<std::uint64_t>(rows, job.samples.value_or(settings_.samples)) *
                                   columns.size() * 2 * sizeof(double) >
                               job.budget.memory)
      throw Fault({}, job.budget.too_much_memory({}).message, "name fewer results in a 'query'");
    const std::size_t batches =
        std::clamp<std::size_t>(block_work / (code_.work() * lanes_), 1, largest_block / lanes_);
    return {code_,      settings_,          quantities_, has_weights_,
            lanes_,     batches * lanes_,   job.seed,    job.evidence_for(code_.plan()),
            job.budget, std::move(columns), rows,        job.samples.value_or(settings_.samples)};
  }

  std::optional<Estimate> log_evidence(const Accumulator& accumulator) const {
    if (settings_.evidence == Settings::Evidence::unreported) return std::nullopt;
    if (settings_.evidence == Settings::Evidence::certain) return Estimate{0, 0};
    if (!settings_.acceptance) return accumulator.tally.log_mean_weight();
    const auto accepted = static_cast<double>(accumulator.tally.draws());
    const double rate = accepted / static_cast<double>(accumulator.attempts);
    return Estimate{std::log(rate) + std::log(settings_.acceptance->bound.value_or(1)),
                    std::sqrt((1 - rate) / accepted)};
  }

  std::vector<posterior::Tails> describe_shapes(const Draws& kept, std::span<const std::size_t> columns,
                                                std::size_t threads, std::vector<Summary>& summaries) const {
    std::vector<posterior::Tails> tails(summaries.size());
    threads = engine::team_for(kept.values.size(), threads);
    engine::share_jobs(threads, columns.size(), [&](std::size_t /*member*/, std::size_t c) {
      if (!quantities_[columns[c]].has_quantiles()) return;
      std::vector<posterior::Weighted> column;
      column.reserve(kept.rows);
      for (std::size_t row = 0; row < kept.rows; ++row) {
        if (const double x = kept.values[row * columns.size() + c]; !std::isnan(x))
          column.push_back({x, kept.weights[row]});
      }
      posterior::describe_shape(column, summaries[columns[c]]);
      tails[columns[c]] = posterior::tails_of(column, summaries[columns[c]]);
    });
    return tails;
  }

  engine::Code code_;
  Settings settings_;
  std::vector<posterior::Quantity> quantities_;
  bool has_weights_;
  std::size_t lanes_;
};

/// The variable of the first `propose` on each line.
std::map<std::uint32_t, std::string> proposed_variables(Plan& plan) {
  std::map<std::uint32_t, std::string> names;
  std::map<plan::Register, const std::string*> drawn;
  plan::for_each_block(plan, [&](const plan::Block& block) {
    for (const plan::Instruction& instruction : block.instructions) {
      if (plan::is_site(instruction)) drawn.emplace(instruction.result.reg, &plan::name_of(instruction));
      if (instruction.is<plan::Propose>() && drawn.contains(instruction.operands.back().reg))
        names.try_emplace(plan.bound->program->sources.position(instruction.where).line,
                          *drawn[instruction.operands.back().reg]);
    }
  });
  return names;
}

}  // namespace

SamplerPtr make_sampler(Plan plan, Settings settings) {
  passes::run(plan, {passes::Pass::prune});
  if (settings.quasi) use_sobol_points(plan, settings);
  passes::run(plan, {passes::Pass::narrow_states});
  return std::make_shared<ForwardSampler>(std::move(plan), std::move(settings));
}

Settings settings_for(std::string_view method, const Options& options) {
  return {.method = method,
          .samples = options.count(
              "samples", options.count("quasi", 0) != 0 ? std::bit_ceil(default_samples) : default_samples),
          .quasi = options.count("quasi", 0) != 0,
          .resample = options.count("resample", 0)};
}

std::vector<Warning> use_proposals(Plan& plan) {
  const std::map<std::uint32_t, std::string> names = proposed_variables(plan);
  const std::vector<Span> uncovered = passes::run(plan, {passes::Pass::apply_proposals}).uncovered_proposals;
  if (uncovered.empty()) return {};
  const auto line = static_cast<std::uint32_t>(plan.bound->program->sources.position(uncovered.front()).line);
  return {
      {"proposal_support",
       fmt::format("the proposal on line {} may not reach every value of {}, and the results count only the "
                   "values it reaches; propose from a distribution with at least the same support",
                   line, names.contains(line) ? "'" + names.at(line) + "'" : "its variable")}};
}

}  // namespace hunch::inference::forward
