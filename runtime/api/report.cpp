// `Model::report`: gathers what the page shows.
#include "runtime/io/report/report.hpp"

#include "runtime/api/core.hpp"
#include "runtime/api/faults.hpp"

namespace hunch {

std::string Model::report(const Posterior& posterior, const Data& data, const Method& method,
                          const RunOptions& options) const {
  constexpr double chain_samples = 500;
  const ir::Program& program = *core_->program();
  constexpr std::uint32_t main_file = ir::Program::prelude_file + 1;
  io::report::Contents contents{posterior, std::string(program.sources.name(main_file)),
                                program.sources.text(main_file), ir::influences_in(program)};
  for (ir::Influence& node : options.prior ? std::span<ir::Influence>() : contents.graph) {
    const auto found = data.evidence_.lower_bound(node.name + "[");
    if (data.evidence_.contains(node.name) ||
        (found != data.evidence_.end() && found->first.starts_with(node.name + "[")))
      node.role = ir::Influence::Role::observed;
  }
  if (posterior.partial || options.prior) {
    contents.no_replicates = options.prior ? "the evidence was dropped" : "the run was stopped early";
    return io::report::page(contents);
  }
  if (api::reporting(program.sources, [&] { return inference::find_backend(posterior.method).optimises; }))
    return io::report::page(contents);
  Method shorter = method;
  if (posterior.chains > 0) {
    shorter.name = posterior.method;
    shorter.options["samples"] = chain_samples;
    shorter.options.erase("evidence");
  }
  // Not every model has replicates, and not every method can make them.
  for (const bool predict : {true, false}) {
    try {
      const RunOptions again{.seed = posterior.seed,
                             .threads = options.threads,
                             .time_limit = options.time_limit,
                             .stop = options.stop,
                             .predict = predict};
      for (Summary& summary : core_->infer({data.inputs_, data.evidence_, shorter, again, true}).summaries)
        (summary.observed ? contents.replicates : contents.unqueried).push_back(std::move(summary));
      break;
    } catch (const Error& error) {
      if (predict) contents.no_replicates = error.message();
    }
  }
  return io::report::page(contents);
}

}  // namespace hunch
