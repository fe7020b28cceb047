#include "runtime/inference/backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/source/text.hpp"
#include "runtime/inference/stopping.hpp"

namespace hunch::inference {

// Each is defined in the file of its name. A refusal suggests others in this order.
// clang-format off
#define HUNCH_BACKENDS(X)                                                                                 \
  X(automatic) X(ancestral) X(likelihood_weighting) X(gibbs) X(nuts) X(metropolis_hastings) X(importance) \
  X(rejection) X(exact) X(decode) X(hmc) X(slice) X(smc) X(tempering) X(anneal) X(sgd)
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

void validate_option(const Backend& backend, const std::string& name, double value, Span where) {
  using Type = OptionSpec::Type;
  const auto spec = std::find_if(backend.options.begin(), backend.options.end(),
                                 [&](const OptionSpec& option) { return option.name == name; });
  if (spec == backend.options.end()) {
    std::vector<std::string> names;
    for (const OptionSpec& option : backend.options) names.emplace_back(option.name);
    throw Fault(where, fmt::format("{} has no option '{}'", backend.name, name),
                suggest(name, names, "its options are"));
  }
  const auto require = [&](bool holds, const std::string& what) {
    if (!holds) throw Fault(where, fmt::format("the option '{}' must be {}, but is {}", name, what, value));
  };
  if (spec->type == Type::flag) return require(value == 0 || value == 1, "true or false");
  if (spec->type == Type::name) return require(std::isnan(value), "the name of a query");
  if (spec->type == Type::fraction) return require(value >= 0 && value <= 1, "from 0 to 1");
  if (spec->type == Type::share) return require(value > 0 && value < 1, "between 0 and 1");
  if (spec->type == Type::positive) return require(domains::positive.values.contains(value), "positive");
  require(value == std::floor(value) && value >= spec->range.lower,
          fmt::format("a whole number from {}", spec->range.lower));
  require(value <= spec->range.upper, fmt::format("at most {}", spec->range.upper));
}

SamplerPtr prepare(const Backend& backend, Plan plan, const Options& options, const Budget& budget) {
  std::optional<Fault> refusal = backend.refusal(plan, options);
  if (!refusal) {
    const std::optional<Accuracy> accuracy = accuracy_in(options, plan);
    return until_accurate(backend.prepare(std::move(plan), options, budget), accuracy);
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

std::vector<double> Job::evidence_for(const Plan& plan) const {
  std::vector<double> values = plan.evidence;
  std::copy(evidence.begin(), evidence.end(), values.begin());
  for (const auto& [to, from] : plan.evidence_copies) values[to] = values[from];
  return values;
}

}  // namespace hunch::inference
