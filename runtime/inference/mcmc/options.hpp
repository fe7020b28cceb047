// The options that all methods with Markov chains share.
#pragma once

#include "runtime/density/target.hpp"
#include "runtime/inference/backend.hpp"

namespace hunch::inference::mcmc {

/// The options of every method that runs chains.
std::vector<OptionSpec> chain_options();
/// What the switches among them ask for.
passes::ChainPasses passes_in(const Options& options,
                              std::optional<plan::Propose::For> directives = std::nullopt);
density::Rewrites rewrites_in(const Options& options);

/// How long chains run.
struct Lengths {
  /// Unless the options say otherwise, warm-up is a fifth of the samples, within bounds.
  explicit Lengths(const Options& options, std::uint64_t usual_samples = 5000,
                   std::uint64_t least_warmup = 1000, std::uint64_t most_warmup = 5000)
      : samples(options.count("samples", usual_samples)),
        warmup(options.count("warmup", std::clamp(samples / 5, least_warmup, most_warmup))),
        chains(options.count("chains", 4)),
        evidence(options.count("evidence", 0) != 0) {}
  std::uint64_t samples;
  std::uint64_t warmup;
  std::size_t chains;
  /// Whether to estimate the evidence afterwards.
  bool evidence;
};

}  // namespace hunch::inference::mcmc
