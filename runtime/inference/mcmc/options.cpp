// The names and summaries of the options of Markov chains.
#include "runtime/inference/mcmc/options.hpp"

#include "runtime/inference/stopping.hpp"

namespace hunch::inference::mcmc {
std::vector<OptionSpec> chain_options() {
  return {{"samples", "How many draws to keep from each chain (5000)."},
          {"chains", "How many chains to run (4).", OptionSpec::Type::count, {1, 4096}},
          {"warmup",
           "Sweeps of each chain that tune it and are dropped (a fifth of the samples, from 1000 to 5000).",
           OptionSpec::Type::count,
           {0, largest_int}},
          error_option,
          {"evidence", "Whether to estimate the log evidence, by bridge sampling (false).",
           OptionSpec::Type::flag},
          {"lift", "Whether loops become array operations (true).", OptionSpec::Type::flag},
          {"links", "Whether inv_logit and exp in a parameter give way to its stable form (true).",
           OptionSpec::Type::flag}};
}

analysis::Rewrites rewrites_in(const Options& options) {
  const auto on = [&](std::string_view name) { return options.count(name, 1) != 0; };
  return {on("lift"), on("links"), on("statistics"), on("sum_out"), on("recentre"), on("integrate")};
}

}  // namespace hunch::inference::mcmc
