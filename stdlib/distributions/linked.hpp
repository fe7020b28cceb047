// What the forms of distributions share that take their probabilities on the scale of a link.
#pragma once

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

constexpr Domain logit_of_positive{{-largest_real, infinity}, "above 0, with a log odds above -inf"};

/// A distribution of categories, by the logs of their probabilities. Only its density needs those; all else
/// is left to the plain form. It has no tails.
class ByLogProbabilities : public Distribution {
 public:
  explicit ByLogProbabilities(DistributionPtr plain);

  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    return plain_->outcome_shape(parameters);
  }
  bool valid(Arguments arguments, std::size_t count) const override;
  Violation violation(Arguments arguments) const override;
  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override;
  Interval support(Arguments arguments) const override { return plain_->support(arguments); }

 protected:
  std::size_t position() const { return plain_->signature().traits.counts->parameter; }

 private:
  /// Calls `f(first, count, arguments)` on runs of instances, with the probabilities themselves.
  template <class F>
  void as_plain(Arguments arguments, std::size_t count, F f) const;

  DistributionPtr plain_;
};

}  // namespace hunch::stdlib
