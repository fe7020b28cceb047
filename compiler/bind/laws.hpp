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
  /// Truncated, censored or weighted. Its arguments are those of `inner`, then its own.
  Law wrapped(ir::Combine how, Law inner, const std::vector<Value>& own);
  /// Zero-inflated, or a hurdle.
  Law extra_zeros(ir::Combine how, Law inner, const Law& gate);
  /// From the two ends of the edges, and the scale.
  Law icar(const std::vector<Value>& arguments);

 private:
  stdlib::DistributionPtr combined(ir::Combine how, const std::vector<stdlib::DistributionPtr>& parts);

  const Builder& builder_;
  std::map<std::pair<ir::Combine, std::vector<stdlib::DistributionPtr>>, stdlib::DistributionPtr> made_;
  std::map<std::array<std::vector<double>, 2>, stdlib::DistributionPtr> graphs_;
};

std::string_view name_of(const Law& law);
/// Of the outcomes themselves: without weights and without censoring by indicators.
Law unrecorded(Law law);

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
