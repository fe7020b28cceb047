// The sampler of ancestral, rejection and importance sampling, and of likelihood weighting.
#pragma once

#include "runtime/inference/backend.hpp"
#include "runtime/inference/forward/equal_weights.hpp"
#include "runtime/inference/stopping.hpp"
#include "stdlib/random/random.hpp"

/// What the methods share that run the model forward, many times over and independently.
namespace hunch::inference::forward {

constexpr std::uint64_t default_samples = 100'000;
constexpr OptionSpec samples_option{"samples", "How many draws to make (100000)."};

constexpr OptionSpec quasi_option{"quasi",
                                  "Whether to use scrambled Sobol points in place of random ones (false).",
                                  OptionSpec::Type::flag};
constexpr OptionSpec resample_option{"resample",
                                     "Keep this many unweighted draws, in place of the weighted ones.",
                                     OptionSpec::Type::count,
                                     {1, 1e8}};

/// Fills the inputs of a plan, for one thread.
class Feeder {
 public:
  virtual ~Feeder() = default;
  /// For the draws from the one numbered `first`. The lanes of each input scalar follow those of the one
  /// before.
  virtual void fill(stdlib::Random& random, std::uint64_t first, std::size_t lanes, double* inputs) = 0;
};
using FeederMaker = std::function<std::unique_ptr<Feeder>(std::uint64_t seed, const Budget& budget)>;

/// A run is kept with probability weight / bound, and then counts as one unweighted draw.
struct Acceptance {
  std::optional<double> bound;
  std::optional<std::uint64_t> most_attempts;
};

struct Settings {
  std::string_view method;
  std::uint64_t samples;
  bool normalize = true;
  enum class Evidence { unreported, estimated, certain } evidence = Evidence::estimated;
  std::optional<Acceptance> acceptance = std::nullopt;
  std::vector<Warning> warnings = {};
  std::vector<std::string> notes = {};
  bool quasi = false;
  bool pareto = false;
  std::uint64_t resample = 0;
  FeederMaker feeder = nullptr;
};

/// With the options that the forward methods share.
Settings settings_for(std::string_view method, const Options& options);

/// Drops the directives that are left in the plan.
SamplerPtr make_sampler(Plan plan, Settings settings);

/// Applies the `propose` statements, and warns of those that may miss some values.
std::vector<Warning> use_proposals(Plan& plan);

}  // namespace hunch::inference::forward
