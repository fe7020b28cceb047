// The base of truncated and censored distributions.
#pragma once

#include "stdlib/distributions/distribution.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::stdlib {

/// What truncation and censoring share: an inner distribution, followed by two bounds.
class Bounded : public Distribution {
 public:
  Bounded(std::string_view combinator, DistributionPtr inner, Geometry geometry)
      : Distribution(signature_of(combinator, inner->signature(), geometry)), inner_(std::move(inner)) {}

  bool valid(Arguments arguments, std::size_t count) const override {
    for (std::size_t i = 0; i < count; ++i) {
      const Interval limits = bounds(arguments.from(i));
      if (!(signature().discrete() ? limits.lower <= limits.upper : limits.lower < limits.upper))
        return false;
    }
    return inner_->valid(inner_arguments(arguments), count);
  }

  Violation violation(Arguments arguments) const override {
    if (!inner_->valid(inner_arguments(arguments), 1)) return inner_->violation(inner_arguments(arguments));
    return order_violation(signature().name, arguments.scalar(arguments.size() - 2),
                           arguments.scalar(arguments.size() - 1));
  }

 protected:
  const Distribution& inner() const { return *inner_; }
  static Arguments inner_arguments(Arguments arguments) { return arguments.part(0, arguments.size() - 2); }

  Interval bounds(Arguments arguments) const {
    const Interval given{arguments.scalar(arguments.size() - 2), arguments.scalar(arguments.size() - 1)};
    return signature().discrete() ? Interval{std::ceil(given.lower), floor(given.upper)} : given;
  }

  /// The greatest value below x, as far as a distribution function can tell.
  double just_below(double x) const { return signature().discrete() ? x - 1 : x; }

 private:
  static Signature signature_of(std::string_view combinator, Signature signature, Geometry geometry) {
    signature.name = std::string(combinator) + " " + signature.name;
    signature.parameters.push_back({"lower", domains::number});
    signature.parameters.push_back({"upper", domains::number});
    signature.geometry = geometry;
    // Cutting a flat or a normal density off leaves it log-concave. Point masses at the bounds do not.
    const Traits& inner = signature.traits;
    const bool stays_concave =
        geometry == Geometry::interval && (inner.kernel == Kernel::flat || inner.kernel == Kernel::normal);
    signature.traits = {.concavity = {.outcome = stays_concave}, .has_gaps = inner.has_gaps};
    return signature;
  }

  DistributionPtr inner_;
};

}  // namespace hunch::stdlib
