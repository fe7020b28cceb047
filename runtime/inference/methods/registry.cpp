// The list of methods, and the step from one of them to a sampler.
#include "runtime/inference/methods/registry.hpp"

#include <fmt/format.h>

#include "compiler/passes/pipeline.hpp"
#include "compiler/source/text.hpp"
#include "runtime/inference/methods/walls.hpp"
#include "runtime/inference/stopping.hpp"

namespace hunch::inference {
// Each is defined in the file of its name. A refusal suggests others in this order.
// clang-format off
#define HUNCH_BACKENDS(X)                                                                                 \
  X(automatic) X(ancestral) X(likelihood_weighting) X(gibbs) X(nuts) X(metropolis_hastings) X(importance) \
  X(rejection) X(exact) X(decode) X(hmc) X(slice) X(smc) X(tempering) X(anneal) X(sgd) X(laplace)
// clang-format on

#define HUNCH_DECLARE(name) \
  namespace name {          \
  Backend backend();        \
  }
HUNCH_BACKENDS(HUNCH_DECLARE)

std::span<const Backend> backends() {
#define HUNCH_LIST(name) name::backend(),
  static const std::vector<Backend> all{HUNCH_BACKENDS(HUNCH_LIST)};
  return all;
}

const Backend& find_backend(std::string_view name, Span where) {
  for (const Backend& backend : backends()) {
    if (backend.name == name || (backend.alias == name && !name.empty())) return backend;
  }
  std::vector<std::string> names;
  for (const Backend& backend : backends()) names.emplace_back(backend.name);
  throw Fault(where, fmt::format("there is no method '{}'", name), suggest(name, names, "the methods are"));
}

SamplerPtr prepare(const Backend& backend, Plan plan, const Options& options, const Budget& budget) {
  const Stoppable stoppable(budget.should_stop);
  std::optional<Fault> refusal = backend.refusal(plan, options);
  if (!refusal) {
    const std::optional<Accuracy> accuracy = accuracy_in(options, plan);
    const auto prepared = [&](Plan own) {
      return until_accurate(backend.prepare(std::move(own), options, budget), accuracy);
    };
    if (&backend == backends().data()) return prepared(std::move(plan));  // `auto` comes back with its choice
    // Chains take their links later, draws included.
    if (std::ranges::count(backend.options, "links", &OptionSpec::name) == 0)
      passes::run(plan, {passes::Pass::stabilise_scores});
    return watching_walls(backend, std::move(plan), options, budget, prepared);
  }
  std::vector<std::string_view> suited;
  for (const Backend& other : backends().subspan(1)) {
    if (suited.size() < 2 && !other.optimises && &other != &backend && !other.refusal(plan, {}))
      suited.push_back(other.name);
  }
  if (!suited.empty())
    refusal->hint = fmt::format("use {}{}{}", fmt::join(suited, " or "), refusal->hint.empty() ? "" : "; or ",
                                refusal->hint);
  throw Fault(*refusal);
}

}  // namespace hunch::inference
