// `Model::compare`: runs every method that suits.
#include <fmt/core.h>

#include "runtime/api/core.hpp"
#include "runtime/posterior/agreement.hpp"

namespace hunch {

Comparison Model::compare(const Data& data, const Method::Options& shared, const RunOptions& options) const {
  std::vector<Method> candidates;
  Method::Options unused = shared;
  for (const inference::Backend& backend : inference::backends()) {
    if (backend.optimises || backend.name == "auto") continue;
    Method& method = candidates.emplace_back(std::string(backend.name));
    for (const inference::OptionSpec& option : backend.options) {
      if (const auto found = shared.find(option.name); found != shared.end()) method.options.insert(*found);
      unused.erase(std::string(option.name));
    }
    validate(method);
  }
  if (!unused.empty())
    throw Error(fmt::format("no method that is compared has the option '{}'", unused.begin()->first));

  Comparison comparison{.seed = api::seed_in(options)};
  std::size_t errors = 0;
  std::optional<Error> plainest;
  for (std::size_t m = 0; m < candidates.size() && !options.stop.stop_requested(); ++m) {
    constexpr std::uint64_t steps = 1000;
    RunOptions own = options;
    own.cluster = nullptr;
    own.seed = comparison.seed + m;  // the errors of two methods must be independent
    if (options.progress)
      own.progress = [&](const Progress& part) {
        options.progress({m * steps + part.done / (part.total / steps + 1), candidates.size() * steps});
      };
    try {
      Posterior run = infer(data, candidates[m], own);
      const auto of_method = std::ranges::find(run.warnings, "", &Warning::report);
      if (std::ssize(comparison.warnings) < of_method - run.warnings.begin())
        comparison.warnings.assign(run.warnings.begin(), of_method);
      run.warnings.erase(run.warnings.begin(), of_method);
      if (!run.partial || run.samples > 0)
        comparison.runs.push_back(std::move(run));
      else
        comparison.refusals.push_back({candidates[m].name, "it was stopped before it had a result"});
    } catch (const Error& error) {
      const int line = error.location().line;
      comparison.refusals.push_back(
          {candidates[m].name, (line > 0 ? fmt::format("line {}: ", line) : "") + error.message()});
      ++errors;
      if (candidates[m].name == "metropolis_hastings") plainest = error;  // which refuses least
    }
  }
  comparison.partial = options.stop.stop_requested();
  if (errors == candidates.size()) throw Error(*plainest);
  comparison.disagreements = posterior::disagreements_in(comparison.runs);
  return comparison;
}

}  // namespace hunch
