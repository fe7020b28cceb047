// The transform of one bounded real, on numbers.
#pragma once

#include "stdlib/base/types.hpp"

namespace hunch::density {

/// Maps the real line onto the inside of an interval: by a shift of exp, or by the logistic function.
class IntervalTransform {
 public:
  explicit IntervalTransform(Interval onto) : onto_(onto) {}

  double constrain(double y) const;
  double unconstrain(double x) const;
  /// log |dx/dy|
  double log_jacobian(double y) const;
  bool holds(double x) const { return x > onto_.lower && x < onto_.upper; }
  /// Whether the doubles between x and a bound are nearly used up.
  bool at_edge(double x) const;

 private:
  Interval onto_;
};

}  // namespace hunch::density
