// Look-ups in the public `Posterior` and `Summary`.
#include <fmt/core.h>

#include <algorithm>
#include <hunch/error.hpp>
#include <hunch/posterior.hpp>

#include "compiler/source/text.hpp"

namespace hunch {
namespace {

template <class Named>
std::vector<std::string> names_of(const std::vector<Named>& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const Named& item : items) names.push_back(item.name);
  return names;
}

}  // namespace

double Summary::probability(std::string_view state) const {
  for (const State& candidate : states) {
    if (candidate.name == state) return candidate.probability;
  }
  if (type == Type::boolean && (state == "true" || state == "false"))
    return state == "true" ? mean : 1 - mean;
  throw Error(fmt::format("'{}' has no state '{}'", name, state),
              suggest(state, names_of(states), "its states are"));
}

double Summary::quantile(double level) const {
  for (const Quantile& candidate : quantiles) {
    if (candidate.level == level) return candidate.value;
  }
  throw Error(fmt::format("'{}' has no quantile at {}", name, level),
              "ints and reals have them at 0.05, 0.5 and 0.95");
}

const Summary* Posterior::find(std::string_view name) const {
  const auto found = std::find_if(summaries.begin(), summaries.end(),
                                  [&](const Summary& summary) { return summary.name == name; });
  return found == summaries.end() ? nullptr : &*found;
}

const Summary& Posterior::operator[](std::string_view name) const {
  if (const Summary* found = find(name)) return *found;
  throw Error(fmt::format("there is no result '{}'", name),
              suggest(name, names_of(summaries), "the results are"));
}

}  // namespace hunch
