// Finds a state of positive probability: among draws from the prior, among small values, or else by repair.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/inference/mcmc/repair.hpp"
#include "runtime/inference/mcmc/tuning.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::inference::mcmc {
namespace {

/// Under vague priors and large predictors, every draw misses the data by far.
bool is_hopeless(const Graph& graph, double log_weight) {
  double terms = 1;
  for (const Slice& slice : graph.core()) {
    if (plan::is_evidence(graph.instruction(slice.instruction))) terms += slice.count;
  }
  return log_weight < -candidate_tuning.hopeless_misfit * terms;
}

}  // namespace

void initialise(Chain& chain) {
  const std::span<double> registers = chain.machine.registers();
  std::vector<double> chosen;
  Candidates::Weights weights;
  const auto choose = [&](Candidates::Weights of_state) {
    chosen.assign(registers.begin(), registers.end());
    weights = of_state;
  };
  double log_total = -infinity;
  Candidates source(chain);
  for (std::size_t attempt = 0, found = 0;
       found < candidate_tuning.candidates &&
       attempt < (found == 0 ? candidate_tuning.first_attempts
                             : candidate_tuning.attempts_each * candidate_tuning.candidates);
       ++attempt) {
    chain.machine.poll();
    const Candidates::Weights drawn = source.draw(std::nullopt);
    if (drawn.joint == -infinity) continue;
    ++found;
    log_total = stdlib::log_add_exp(log_total, drawn.evidence);
    if (std::log(chain.random.uniform()) <= drawn.evidence - log_total) choose(drawn);
  }
  if (chosen.empty()) {
    repair(chain, source);
    choose({chain.machine.weigh(chain.graph.core(), Extremes::impossible), -infinity});
  }
  const bool looks_further = is_hopeless(chain.graph, weights.evidence);
  for (int k = 0; looks_further && k <= candidate_tuning.spreads; ++k) {
    chain.machine.poll();
    const Candidates::Weights small =
        source.draw(std::pow(candidate_tuning.least_spread, k / double{candidate_tuning.spreads}));
    if (small.joint > weights.joint + candidate_tuning.hopeless_misfit) choose(small);
  }
  std::ranges::copy(chosen, registers.begin());
  if (!chain.undefined.in_prior) chain.undefined.in_prior = source.fault;
}

std::size_t start_work(std::size_t work) {
  return std::max(repair_tuning.least_work, repair_tuning.fewest_scans * work);
}

Fault no_start(const Chain& chain, std::uint32_t instruction, std::size_t attempts,
               std::optional<Fault> fault) {
  const std::string hint = chain.start.given.empty() ? "" : "the starting values may be the cause";
  if (fault && fault->hint.empty()) fault->hint = hint;
  return fault.value_or(
      Fault(chain.graph.instruction(instruction).where,
            fmt::format("in {} attempts, no state gets past this: the evidence is impossible, or too "
                        "unlikely to find a start",
                        attempts),
            hint.empty() ? "if you know a state that does, give it with --init" : hint));
}

}  // namespace hunch::inference::mcmc
