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
          thin_option,
          error_option,
          {"evidence", "Whether to estimate the log evidence, by bridge sampling (false).",
           OptionSpec::Type::flag},
          {"lift", "Whether loops become array operations (true).", OptionSpec::Type::flag},
          {"links", "Whether probabilities and rates are carried in logs (true).", OptionSpec::Type::flag}};
}

passes::ChainPasses passes_in(const Options& options, std::optional<plan::Propose::For> directives) {
  return {directives, options.is_on("links"), options.is_on("lift")};
}

density::Rewrites rewrites_in(const Options& options) {
  return {options.is_on("recentre"), options.is_on("sum_out"), options.is_on("integrate"),
          options.is_on("statistics")};
}

}  // namespace hunch::inference::mcmc
