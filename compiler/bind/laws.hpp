// Laws, which are distributions with their arguments: how they combine, how their arguments divide into
// instances, and their densities, cdfs and quantiles.
#pragma once

#include "compiler/bind/builder.hpp"

namespace hunch::bind {

/// A Markov chain has no distribution of its own: it unfolds into categoricals.
struct Law {
  stdlib::DistributionPtr distribution;
  std::vector<Value> arguments;
};
/// One law, or a list of them.
using Laws = std::vector<Law>;

/// Makes laws of other laws. Equal parts give the same distribution, so the iterations of a loop share one.
class Combinators {
 public:
  explicit Combinators(const Builder& builder) : builder_(builder) {}

  Law mixture(Value weights, const Laws& components);
  /// Truncated or censored. Its parameters are those of `inner`, then the two bounds.
  stdlib::DistributionPtr bounded(ir::Combine how, const stdlib::DistributionPtr& inner);

 private:
  stdlib::DistributionPtr combined(ir::Combine how, const std::vector<stdlib::DistributionPtr>& parts);

  const Builder& builder_;
  std::map<std::pair<ir::Combine, std::vector<stdlib::DistributionPtr>>, stdlib::DistributionPtr> made_;
};

/// From the initial probabilities and the transition matrix.
Law markov_chain(const Builder& builder, std::vector<Value> arguments);
/// The law of the next state of a chain.
Law chain_step(Builder& builder, const Law& chain, std::optional<Term> previous);

/// How the arguments of a law divide into independent instances.
struct Layout {
  Shape instances;
  Shape outcome;
};
/// A law that takes its size from its variable gets it from `outcomes`.
Layout layout(const Builder& builder, const Law& law, const Shape& outcomes = {});
/// The instances that fill `shape`.
Layout layout(const Builder& builder, const Law& law, const Shape& shape, std::string_view subject);

/// In a nest, for checks: the known arguments of these instances get a first axis for the iterations.
Law in_all_iterations(const Builder& builder, Law law, const Shape& instances);
/// Appends an operand for each argument. A constant one that is invalid is a fault.
void append_arguments(Builder& builder, const Law& law, const Shape& instances,
                      std::vector<Operand>& operands);
Value measure(Builder& builder, const Law& law, ir::Measure what, const Value& x);

}  // namespace hunch::bind
