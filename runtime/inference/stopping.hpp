// The options that ask for an accuracy.
#pragma once

#include <array>
#include "runtime/inference/backend.hpp"

/// Stopping by accuracy, in place of a number of samples.
namespace hunch::inference {

constexpr OptionSpec error_option{"error", "Sample until every standard error is at most this.",
                                  OptionSpec::Type::positive};
constexpr OptionSpec weight_option{"weight", "Sample until the weights add up to this.",
                                   OptionSpec::Type::positive};
/// For independent draws of equal weight.
constexpr std::array<OptionSpec, 3> guarantee_options{
    {{"epsilon", "Sample until each probability is within this of the truth, but for a chance of delta.",
      OptionSpec::Type::share},
     {"delta", "That chance (0.05).", OptionSpec::Type::share},
     {"relative", "Whether epsilon is a share of the probability (false).", OptionSpec::Type::flag}}};

struct Accuracy {
  enum class Rule { standard_error, hoeffding, chernoff, total_weight };
  Rule rule;
  double wanted;
  double delta;
  /// The option `samples`, which is now the most to take.
  std::optional<double> most_samples;
};

/// Nothing if the options ask for none. Throws a fault if they do not fit each other or the queries.
std::optional<Accuracy> accuracy_in(const Options& options, const Plan& plan);

/// Runs the sampler afresh with more and more samples, until a run is that accurate.
SamplerPtr until_accurate(SamplerPtr sampler, std::optional<Accuracy> accuracy);

}  // namespace hunch::inference
