// Fills the records of the chains, and shares them among the processes.
#include "runtime/inference/mcmc/sampling.hpp"

#include <fmt/core.h>

#include "runtime/inference/mcmc/symmetry.hpp"

namespace hunch::inference::mcmc {
namespace {

/// Over all chains, in each of the two stores of their draws.
constexpr std::size_t most_trace_values = std::size_t{1} << 23U;

}  // namespace

Sampling::Sampling(Ensemble& of, std::uint64_t samples, std::uint64_t thin,
                   const density::ModelDensity* for_evidence)
    : chains(of),
      expected_(samples),
      thin_(thin),
      for_evidence_(for_evidence),
      quantities_(posterior::quantities_of(of.schedule.graph().code().plan())),
      watch_(of.schedule.graph(), samples),
      announced_(samples) {
  if (for_evidence != nullptr) bridge_.emplace(*for_evidence, chains.size(), samples);
  const Budget& budget = chains.job.budget;
  if (posterior::ChainDraws::least_bytes(quantities_, samples) * chains.size() > budget.memory)
    throw Fault({}, budget.too_much_memory({}).message,
                "name fewer results in a 'query', or run fewer chains");
  chains.planned += sweeps_for(samples);
  clear();
}

void Sampling::clear() {
  records_.clear();
  for (std::size_t c = 0; c < chains.size(); ++c)
    records_.push_back({{quantities_, expected_, most_trace_values / chains.size()}});
  chains.planned += sweeps_for(std::exchange(size_, 0));
}

void Sampling::draw_until(std::uint64_t samples) {
  const Job& job = chains.job;
  chains.planned += sweeps_for(samples - std::min(samples, announced_));
  announced_ = std::max(announced_, samples);
  const std::uint64_t before = std::exchange(size_, samples);
  chains.advance(sweeps_for(samples - before), [&](std::size_t c, std::uint64_t sweep) {
    Runner& runner = *chains[c];
    Record& record = records_[c];
    runner.chain.adaptation = 0;
    if (before == 0 && sweep == 0) runner.chain.machine.unsolved = {};
    runner.sweep();
    if (thin_ > 1 && (sweep + 1) % thin_ != 0) return;
    const std::span<const double> draw = runner.draw(quantities_);
    record.draws.add(draw);
    watch_.see(runner.chain, record.looks);
    if (bridge_) bridge_->add(record.draws.size() - 1, runner.chain, record.states);
    if (!job.keep_draws) return;
    record.kept.insert(record.kept.end(), draw.begin(), draw.end());
    if (record.kept.size() * sizeof(double) * chains.size() > job.budget.memory)
      throw Fault({}, job.budget.too_much_memory({}).message, "keep fewer draws");
  });
}

Posterior Sampling::results(bool may_go_on) {
  const Job& job = chains.job;
  for (std::size_t c = 0; c < chains.size(); ++c) {
    if (chains[c]) records_[c].close(*chains[c]);
  }
  chains.share([&](Parcel& parcel, std::size_t c) { parcel(records_[c]); });
  Posterior result{.chains = chains.size()};
  result.partial = std::ranges::any_of(records_, [&](const Record& one) { return one.draws.size() < size_; });
  if (job.keep_draws || job.keep_some_draws) result.draws = draws_in(records_, job.keep_draws);
  if (bridge_ && !result.partial) add_evidence(result);
  summarise(records_, chains.schedule, watch_, quantities_, thin_, job.threads, may_go_on, result);
  return result;
}

void Sampling::add_evidence(Posterior& result) {
  std::vector<density::Rows> states;
  for (const Record& record : records_) states.push_back(record.states);
  result.partial = !bridge_->estimate(states, chains.job.seed, chains.job.budget, result);
  if (chains.modes && chains.modes->notable() > 1 && result.log_evidence)
    result.warnings.push_back(
        {"uncertain_evidence",
         fmt::format("the posterior has several modes, such as {}, and the evidence counts only those "
                     "that the chains were in; use importance or smc",
                     chains.modes->whereabouts())});
  else if (!result.partial)
    warn_of_symmetry(chains.schedule.graph(), *for_evidence_, states, result);
}

}  // namespace hunch::inference::mcmc
