// `Model::calibrate`: simulation-based calibration (Talts et al., 2018).
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/passes/pipeline.hpp"
#include "compiler/source/text.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/analysis/sites.hpp"
#include "runtime/api/core.hpp"
#include "runtime/api/faults.hpp"
#include "runtime/api/warnings.hpp"
#include "runtime/engine/team.hpp"
#include "runtime/posterior/ranks.hpp"
#include "stdlib/random/random.hpp"

namespace hunch {
namespace {

std::string faulty_names(const Calibration& calibration) {
  analysis::NameList names;
  for (const Calibration::Ranks& ranks : calibration.results) {
    if (!ranks.fault.empty()) names.add("'" + ranks.name + "'");
  }
  return names.text();
}

/// Runs of the model with its observations drawn. A row holds the results, the observations of the program,
/// and then the evidence from outside it.
struct Simulations {
  std::vector<std::string> results;
  std::vector<plan::Observation> observations;
  std::size_t width = 0;
  std::vector<double> values;

  std::span<const double> row(std::size_t r) const { return std::span(values).subspan(r * width, width); }
};

Simulations simulate(plan::Plan plan, const bind::Inputs& outside, std::size_t count,
                     const inference::Job& job) {
  Simulations simulations{.observations = plan.bound->simulated};
  for (const plan::Output& output :
       std::span(plan.outputs).first(plan.outputs.size() - simulations.observations.size()))
    simulations.results.push_back(output.name);
  for (const api::Evidence::Target& target : api::resolve_evidence(*plan.bound, outside).targets)
    plan.outputs.push_back({"simulated evidence", {}, {}, {target.term.reg(), target.term.element(), 1, 0}});
  if (const plan::Instruction* obstacle = plan::find(plan, [](const plan::Instruction& i) {
        return i.is<plan::Factor>() || analysis::draws_improperly(i);
      }))
    throw Fault(obstacle->where,
                fmt::format("calibration simulates data from the model, which it cannot do with {}",
                            obstacle->is<plan::Factor>() ? "a factor" : "an improper prior"),
                obstacle->is<plan::Factor>() ? "state a likelihood with 'observe … ~'"
                                             : "give the variable a proper prior");
  passes::run(plan, {passes::Pass::prune});  // and with it the proposals, which are on trial
  passes::run(plan, {passes::Pass::tabulate});
  simulations.width = plan.outputs.size();
  const inference::Options options{{{"samples", static_cast<double>(count)}}};
  const Posterior drawn =
      inference::prepare(inference::find_backend("rejection"), std::move(plan), options, job.budget)
          ->run(job);
  if (drawn.partial) throw Stopped();
  simulations.values = drawn.draws->values;
  return simulations;
}

/// The fit of one simulated data set.
struct Fit {
  std::string method;
  /// For each result; empty unless the fit came to its end.
  std::vector<double> ranks;
  std::optional<Fault> fault;
  std::optional<Warning> warning;
};

Fit rank_truths(const Posterior& posterior, const Simulations& simulations, std::size_t replicate,
                stdlib::Random& random) {
  if (posterior.partial) return {};
  Fit fit{posterior.method};
  if (!posterior.warnings.empty()) fit.warning = posterior.warnings.front();
  std::map<std::string_view, std::size_t> positions;
  for (const Summary& summary : posterior.summaries) positions.emplace(summary.name, positions.size());
  for (std::size_t q = 0; q < simulations.results.size(); ++q) {
    const double truth = simulations.row(replicate)[q];
    const auto found = positions.find(simulations.results[q]);
    const bool counts =
        found != positions.end() && !posterior.summaries[found->second].constant && !std::isnan(truth);
    fit.ranks.push_back(counts ? posterior::rank_of(truth, posterior, found->second, random.uniform())
                               : undefined);
  }
  return fit;
}

/// Whether a fit fails depends on the data, and not further on the truth; so leaving it out biases nothing.
void judge_fits(std::span<const Fit> fits, const Simulations& simulations, Calibration& calibration) {
  std::vector<const Fit*> failed;
  std::vector<const Fit*> warned;
  std::vector<std::vector<double>> ranks(simulations.results.size());
  std::map<std::string, std::size_t> methods;
  for (const Fit& fit : fits) {
    if (fit.fault) failed.push_back(&fit);
    if (fit.warning) warned.push_back(&fit);
    if (!fit.method.empty()) ++calibration.replicates, ++methods[fit.method];
    for (std::size_t q = 0; q < fit.ranks.size(); ++q) {
      if (!std::isnan(fit.ranks[q])) ranks[q].push_back(fit.ranks[q]);
    }
  }
  if (failed.size() > calibration.replicates) throw Fault(*failed[0]->fault);
  for (const auto& [name, count] : methods)
    calibration.method += (calibration.method.empty() ? "" : " and ") + name;
  if (!failed.empty())
    calibration.warnings.push_back(
        {"failed_fits", fmt::format("{} failed, and the ranks leave that out; the first: {}",
                                    counted(failed.size(), "fit"), failed[0]->fault->message)});
  if (!warned.empty())
    calibration.notes.push_back(fmt::format("{} of {} fits warned; the first: {}", warned.size(),
                                            calibration.replicates, warned[0]->warning->message));

  const auto tested =
      std::ranges::count_if(ranks, [](const auto& some) { return some.size() >= posterior::fewest_ranks; });
  for (std::size_t q = 0; q < ranks.size(); ++q) {
    if (!ranks[q].empty())
      calibration.results.push_back(
          posterior::judge_ranks(simulations.results[q], ranks[q], 0.005 / static_cast<double>(tested)));
  }
  const auto faulty =
      std::ranges::count_if(calibration.results, [](const auto& result) { return !result.fault.empty(); });
  calibration.passed = tested > 0 && faulty == 0;
  if (tested == 0)
    calibration.warnings.push_back({"untested", "no result has enough ranks for a test; raise 'replicates'"});
  if (faulty > 0)
    calibration.warnings.push_back(
        {"miscalibrated", fmt::format("the ranks of {} are not uniform: the method is not right for this "
                                      "model, with these options; take more samples, or use another",
                                      faulty_names(calibration))});
}

}  // namespace

Calibration Model::calibrate(const Data& data, const Method& method, const RunOptions& options,
                             std::size_t replicates) const {
  if (replicates < posterior::fewest_ranks || replicates > 1'000'000)
    throw Error(fmt::format("calibration takes from {} to 1000000 replicates, not {}",
                            posterior::fewest_ranks, replicates));
  return api::reporting(core_->program()->sources, [&] {
    Calibration calibration{.seed = api::seed_in(options)};
    const Budget budget = api::watched(core_->budget(), options);
    if (const inference::Backend& backend = core_->backend_for(method, false); backend.optimises)
      throw Fault({}, fmt::format("{} finds one best value, and no posterior to calibrate", backend.name));
    Simulations simulations;
    std::vector<Fit> fits(replicates);
    const auto fit = [&](std::size_t r) {
      const std::span<const double> row = simulations.row(r).subspan(simulations.results.size());
      std::map<plan::Observation, double> replaced;
      for (const plan::Observation& observation : simulations.observations)
        replaced.emplace(observation, row[replaced.size()]);
      plan::Plan plan = core_->bind(data.inputs_, {bind::mode::Replay{replaced}, budget});
      api::Evidence evidence = api::resolve_evidence(*plan.bound, data.evidence_);
      std::ranges::copy(row.last(evidence.values.size()), evidence.values.begin());
      api::add_evidence(plan, evidence);
      stdlib::Random random(~calibration.seed, r);
      const inference::Job job{
          .seed = random.below(std::uint64_t{1} << 62U), .budget = budget, .keep_some_draws = true};
      return rank_truths(core_->prepare(std::move(plan), method, budget)->run(job), simulations, r, random);
    };
    try {
      const std::size_t threads = std::min(api::threads_in(options), replicates);
      plan::Plan plan = core_->bind(data.inputs_, {bind::mode::Simulate{}, budget});
      api::add_warnings(calibration.warnings, plan.bound->doubts, core_->program()->sources);
      simulations =
          simulate(std::move(plan), data.evidence_, replicates,
                   {.seed = calibration.seed, .threads = threads, .keep_draws = true, .budget = budget});
      engine::share_jobs(threads, replicates, [&](std::size_t member, std::size_t r) {
        try {
          fits[r] = fit(r);
        } catch (const Fault& fault) {
          fits[r].fault = fault;
        }
        budget.poll();
        if (member == 0 && options.progress) options.progress({r + 1, replicates});
      });
    } catch (const Stopped&) {
      calibration.partial = true;
      calibration.warnings.push_back({"partial", "the calibration was stopped early"});
    }
    judge_fits(fits, simulations, calibration);
    return calibration;
  });
}

}  // namespace hunch
