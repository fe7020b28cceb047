// The base of distributions that say how observations were recorded.
#pragma once

#include <cmath>

#include "stdlib/distributions/composite.hpp"

namespace hunch::stdlib {

/// A likelihood for rows of data that stand for something else than one exact outcome each. It is no
/// distribution of a variable: what is missing or replicated is drawn from the inner one.
class Recorded : public Distribution, public Composite {
 public:
  Recorded(std::string_view how, DistributionPtr inner, std::initializer_list<Parameter> own)
      : Distribution(signature_of(how, inner->signature(), own)), inner_(std::move(inner)) {}

  std::span<const DistributionPtr> parts() const override { return {&inner_, 1}; }

  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    return inner_->outcome_shape(parameters.first(inner_size()));
  }
  bool valid(Arguments arguments, std::size_t count) const override {
    return inner_->valid(inner_arguments(arguments), count) && Distribution::valid(arguments, count);
  }
  Violation violation(Arguments arguments) const override {
    return inner_->valid(inner_arguments(arguments), 1) ? Distribution::violation(arguments)
                                                        : inner_->violation(inner_arguments(arguments));
  }
  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    inner_->draw(random, inner_arguments(arguments), out, count);
  }

 protected:
  const Distribution& inner() const { return *inner_; }
  std::size_t inner_size() const { return inner_->signature().parameters.size(); }
  Arguments inner_arguments(Arguments arguments) const { return arguments.part(0, inner_size()); }
  std::span<const Blocks> inner_arguments(std::span<const Blocks> arguments) const {
    return arguments.first(inner_size());
  }

  /// The inner support, with sides opened. A bound that is not known stays so.
  Interval opened(Arguments arguments, bool below, bool above) const {
    const Interval whole = inner_->support(inner_arguments(arguments));
    return {below && !std::isnan(whole.lower) ? -infinity : whole.lower,
            above && !std::isnan(whole.upper) ? infinity : whole.upper};
  }

 private:
  static Signature signature_of(std::string_view how, Signature signature,
                                std::initializer_list<Parameter> own) {
    signature.name = std::string(how) + " " + signature.name;
    signature.parameters.insert(signature.parameters.end(), own);
    signature.has_cdf = false;
    signature.traits = {.has_gaps = signature.traits.has_gaps};
    return signature;
  }

  DistributionPtr inner_;
};

inline const Recorded* as_recorded(const DistributionPtr& distribution) {
  return dynamic_cast<const Recorded*>(distribution.get());
}

}  // namespace hunch::stdlib
