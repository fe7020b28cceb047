// Turns the records of the chains into summaries, acceptance rates and warnings.
#include "runtime/inference/mcmc/record.hpp"

#include <fmt/core.h>

#include "runtime/inference/mcmc/tuning.hpp"
#include "runtime/posterior/diagnostics.hpp"
#include "runtime/posterior/warnings.hpp"

namespace hunch::inference::mcmc {
namespace {

std::vector<Acceptance> acceptance_of(std::span<const Record> records, const Schedule& schedule) {
  std::vector<Acceptance> rates;
  std::vector<double> proposed;
  std::map<std::string_view, std::size_t> positions;
  for (const Record& record : records) {
    for (std::size_t u = 0; u < record.moves.size(); ++u) {
      if (record.moves[u].proposed == 0) continue;
      const auto [entry, fresh] = positions.try_emplace(schedule.entries()[u].subject, rates.size());
      if (fresh) rates.push_back({std::string(entry->first)});
      proposed.resize(rates.size());
      proposed[entry->second] += static_cast<double>(record.moves[u].proposed);
      rates[entry->second].rate += static_cast<double>(record.moves[u].accepted);
    }
  }
  for (std::size_t i = 0; i < rates.size(); ++i) rates[i].rate /= proposed[i];
  return rates;
}

/// One warning of each kind.
void add_diagnostics(const Diagnostics& diagnostics, Posterior& result) {
  for (const Warning& warning : diagnostics.warnings) {
    if (std::ranges::count(result.warnings, warning.code, &Warning::code) == 0)
      result.warnings.push_back(warning);
  }
  if (!diagnostics.nuts) return;
  Trajectories& all = result.trajectories ? *result.trajectories : result.trajectories.emplace();
  all.divergences += diagnostics.nuts->divergences;
  all.cut_short += diagnostics.nuts->cut_short;
  all.gradients += diagnostics.nuts->gradients;
  all.step_sizes.push_back(diagnostics.nuts->step_size);
  all.energy_bfmi.push_back(diagnostics.nuts->energy_bfmi);
}

/// Those that an instruction depends on.
std::string discrete_variables_of(const Graph& graph, std::uint32_t instruction) {
  std::vector<plan::Operand> read;
  graph.for_each_read({instruction, 0, graph.instruction(instruction).count},
                      [&](plan::Operand scalar) { read.push_back(scalar); });
  analysis::NameList names;
  for (const Slice& slice : graph.feeding(read)) {
    const plan::Instruction& site = graph.instruction(slice.instruction);
    if (plan::is_site(site) && plan::distribution_of(site)->signature().discrete())
      names.add("'" + plan::name_of(site) + "'");
  }
  return names.text().empty() ? "discrete values" : names.text();
}

void warn_of_reach(std::span<const Record> records, const Schedule& schedule, Posterior& result) {
  std::optional<std::uint32_t> barrier;
  const std::string* stuck = nullptr;
  for (const Record& record : records) {
    if (record.barrier) barrier = record.barrier;
    for (std::size_t u = 0; u < record.moves.size(); ++u) {
      const auto [proposed, accepted, must_move] = record.moves[u];
      if (must_move && proposed >= warning_tuning.telling_moves && accepted == 0)
        stuck = &schedule.entries()[u].subject;
    }
  }
  if (barrier) {
    const Graph& graph = schedule.graph();
    const Position at =
        graph.code().plan().bound->program->sources.position(graph.instruction(*barrier).where);
    result.warnings.push_back(
        {"hard_constraint",
         fmt::format("line {} rules out some combinations of {}, and the updates may not be "
                     "able to reach all the others; check the results with likelihood_weighting",
                     at.line, discrete_variables_of(graph, *barrier))});
  }
  if (stuck != nullptr)
    result.warnings.push_back(
        {"stuck", fmt::format("a chain accepted no move of '{}'; give its 'move' smaller steps, or use slice",
                              *stuck)});
}

}  // namespace

void Record::close(Runner& runner) {
  const auto crosses = [](const UpdatePtr& update) {
    return update->reaches_all && update->accepted >= warning_tuning.telling_moves;
  };
  barrier = std::ranges::none_of(runner.updates, crosses) ? runner.chain.barrier : std::nullopt;
  moves.clear();
  diagnostics = {};
  for (const UpdatePtr& update : runner.updates) {
    update->report(runner.chain, diagnostics);
    moves.push_back({update->proposed, update->accepted, update->must_move});
  }
  const auto in_words = [&](const Fault& fault) {
    const Sources& sources = runner.chain.graph.code().plan().bound->program->sources;
    return fmt::format("on line {}, {}", sources.position(fault.where).line, fault.message);
  };
  if (const std::optional<Fault>& fault = runner.chain.undefined.in_prior) fault_in_prior = in_words(*fault);
  if (const std::optional<Fault>& fault = runner.chain.undefined.near) {
    diagnostics.warnings.push_back(
        {"undefined",
         fmt::format("the posterior reaches values at which the model has a fault, and was cut off "
                     "there; {}; use priors that rule those values out",
                     in_words(*fault))});
  }
  if (const std::optional<Fault>& fault = runner.chain.machine.unsolved.last) {
    diagnostics.warnings.push_back(
        {"unsolved", fmt::format("a solver failed at some values that the chains tried, which were taken as "
                                 "impossible; {}; narrow the priors, if they should rule those values out",
                                 in_words(*fault))});
  }
}

void Record::transfer(Parcel& parcel) {
  std::size_t warnings = diagnostics.warnings.size();
  parcel(draws, kept, states, looks, barrier, moves, diagnostics.nuts, fault_in_prior, warnings);
  diagnostics.warnings.resize(warnings);
  for (Warning& warning : diagnostics.warnings) parcel(warning.code, warning.message);
}

Draws draws_in(std::span<const Record> records, bool all) {
  Draws draws;
  for (const Record& record : records) {
    const std::vector<double>& values = all ? record.kept : record.draws.thinned();
    draws.values.insert(draws.values.end(), values.begin(), values.end());
    draws.rows += draws.chain_rows.emplace_back(all ? record.draws.size() : record.draws.thinned_rows());
  }
  draws.weights.assign(draws.rows, 1 / static_cast<double>(draws.rows));
  return draws;
}

void summarise(std::span<Record> records, const Schedule& schedule, const Watch& watch,
               std::span<const posterior::Quantity> quantities, std::uint64_t thin, std::size_t threads,
               bool keeps, Posterior& result) {
  std::vector<posterior::ChainDraws> chains;
  std::vector<Looks> looks;
  for (Record& record : records) {
    result.samples += record.draws.size();
    looks.push_back(record.looks);
    chains.push_back(std::move(record.draws));
    add_diagnostics(record.diagnostics, result);
  }
  std::vector<posterior::Tails> tails(quantities.size());
  result.summaries = posterior::ChainDraws::summarise(chains, tails, threads, keeps);
  for (std::size_t c = 0; c < chains.size(); ++c) records[c].draws = std::move(chains[c]);
  result.notes.insert(result.notes.end(), schedule.caveats().begin(), schedule.caveats().end());
  result.acceptance = acceptance_of(records, schedule);
  warn_of_reach(records, schedule, result);
  const auto noted =
      std::ranges::find_if(records, [](const Record& one) { return !one.fault_in_prior.empty(); });
  if (noted != records.end() && std::ranges::count(result.warnings, "undefined", &Warning::code) == 0)
    result.notes.push_back("some draws from the prior have a fault, and count as impossible; " +
                           noted->fault_in_prior);
  posterior::add_warnings(result, quantities,
                          {{}, posterior::least_chain_ess, "run the chains longer", tails, thin});
  watch.judge(looks, result);
}

}  // namespace hunch::inference::mcmc
