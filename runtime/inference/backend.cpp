// Checks the options of a method, and fills in the evidence of a run.
#include "runtime/inference/backend.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/source/text.hpp"

namespace hunch::inference {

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

std::vector<double> Job::evidence_for(const Plan& plan) const {
  std::vector<double> values = plan.evidence;
  std::copy(evidence.begin(), evidence.end(), values.begin());
  for (const auto& [to, from] : plan.evidence_copies) values[to] = values[from];
  return values;
}

}  // namespace hunch::inference
