// The options that all methods with Markov chains share.
#pragma once

#include "runtime/density/target.hpp"
#include "runtime/inference/backend.hpp"

namespace hunch::inference::mcmc {

constexpr OptionSpec thin_option{
    "thin", "Sweeps of a Markov chain for each draw that is kept (1).", OptionSpec::Type::count, {1, 1e6}};

/// The options of every method that runs chains.
std::vector<OptionSpec> chain_options();
/// What the switches among them ask for.
passes::ChainPasses passes_in(const Options& options,
                              std::optional<plan::Propose::For> directives = std::nullopt);
density::Rewrites rewrites_in(const Options& options);

/// How long chains run.
struct Lengths {
  /// Unless the options say otherwise, warm-up is a fifth of the sweeps that follow it, within bounds.
  explicit Lengths(const Options& options, std::uint64_t usual_samples = 5000,
                   std::uint64_t least_warmup = 1000, std::uint64_t most_warmup = 5000)
      : samples(options.count("samples", usual_samples)),
        thin(options.count("thin", 1)),
        warmup(options.count(
            "warmup", std::clamp(std::min(samples, 5 * most_warmup) * thin / 5, least_warmup, most_warmup))),
        chains(options.count("chains", 4)),
        evidence(options.count("evidence", 0) != 0),
        has_samples(options.find("samples").has_value()),
        has_warmup(options.find("warmup").has_value()),
        steered(options.steered) {}
  std::uint64_t samples;
  /// Sweeps for each sample.
  std::uint64_t thin;
  std::uint64_t warmup;
  std::size_t chains;
  /// Whether to estimate the evidence afterwards.
  bool evidence;
  /// Whether the options give these.
  bool has_samples;
  bool has_warmup;
  bool steered;
};

}  // namespace hunch::inference::mcmc
