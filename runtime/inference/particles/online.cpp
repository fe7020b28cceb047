// Takes the particles through one more observation.
#include "runtime/inference/particles/online.hpp"

#include <algorithm>

#include "compiler/passes/pipeline.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/inference/forward/sampler.hpp"
#include "runtime/inference/particles/filtering.hpp"

namespace hunch::inference::particles {

OnlineFilter::OnlineFilter(const Options& options, std::uint64_t seed)
    : threshold_(options.find("threshold").value_or(0.5)),
      islands_(make_islands(options.count("samples", default_particles), seed)) {}

void OnlineFilter::advance(Plan plan, const Job& job) {
  const std::size_t queries = plan.outputs.size();
  for (const plan::Value& value : plan.bound->carried) {
    for (const plan::Term term : value.terms()) {
      const double constant = term.is_constant() ? term.raw() : not_a_number;
      plan.outputs.push_back({.value = term.is_register() ? plan::Operand{term.reg(), term.element(), 1, 0}
                                                          : plan.add_constants({&constant, 1})});
    }
  }
  if (const std::optional<Fault> improper = analysis::refuse_improper(plan, "a filter"))
    throw Fault(*improper);
  std::vector<Warning> warnings = forward::use_proposals(plan);
  passes::run(plan, {passes::Pass::stabilise_scores, passes::Pass::prune, passes::Pass::interleave});
  const auto filtering = std::make_shared<const Filtering>(std::move(plan), threshold_);
  std::vector<Island> next = islands_;
  for_each_island(next, job,
                  [&](Island& island) { filtering->run(island, filtering->plan().evidence, job.budget); });
  const auto is_alive = [](const Island& island) {
    return simd::largest(island.log_weights.data(), island.size) > -infinity;
  };
  if (std::ranges::none_of(next, is_alive))
    throw Fault(next[0].fatal,
                "no particle can explain this observation: it is impossible, or too unlikely for this many");
  islands_ = std::move(next);
  last_ = {filtering, &filtering->plan()};
  queries_ = queries;
  warnings_ = std::move(warnings);
}

Posterior OnlineFilter::estimate(bool keep_draws) const {
  const std::vector<posterior::Quantity> quantities = posterior::quantities_of(*last_);
  Posterior result = summarise(islands_, std::span(quantities).first(queries_), keep_draws);
  result.warnings.insert(result.warnings.begin(), warnings_.begin(), warnings_.end());
  return result;
}

}  // namespace hunch::inference::particles
