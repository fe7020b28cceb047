// The base of truncated and censored distributions.
#pragma once

#include "stdlib/distributions/composite.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::stdlib {

/// What truncation and censoring share: an inner distribution, followed by two bounds.
class Bounded : public Distribution, public Composite {
 public:
  Bounded(std::string_view combinator, DistributionPtr inner, Geometry geometry)
      : Distribution(signature_of(combinator, inner->signature(), geometry)), inner_(std::move(inner)) {}

  std::span<const DistributionPtr> parts() const override { return {&inner_, 1}; }
  bool takes_tails() const override { return true; }

  bool valid(Arguments arguments, std::size_t count) const override {
    const bool varies = arguments[arguments.size() - 2].varies || arguments[arguments.size() - 1].varies;
    for (std::size_t i = 0; i < (varies ? count : 1); ++i) {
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

  static std::span<const Blocks> inner_arguments(std::span<const Blocks> arguments) {
    return arguments.first(arguments.size() - 2);
  }

  Ends<Symbol> bounds(std::span<const Blocks> arguments) const {
    const Ends<Symbol> given{arguments[arguments.size() - 2].values, arguments.back().values};
    return signature().discrete() ? Ends<Symbol>{0.0 - floor(-given.lower), floor(given.upper)} : given;
  }
  Interval bounds(Arguments arguments) const {
    const Interval given{arguments.scalar(arguments.size() - 2), arguments.scalar(arguments.size() - 1)};
    return signature().discrete() ? Interval{std::ceil(given.lower), floor(given.upper)} : given;
  }

  /// The greatest value below x, as far as a distribution function can tell.
  template <class R>
  R just_below(const R& x) const {
    return signature().discrete() ? x - 1.0 : x;
  }

  Symbol inner_tail(Tail tail, const Symbol& x, std::span<const Blocks> arguments) const {
    return inner_->trace_tail(tail, {x, x.size()}, inner_arguments(arguments));
  }

  Symbol trace_fit(std::span<const Blocks> arguments) const override {
    const auto [lower, upper] = bounds(arguments);
    return signature().discrete() ? lower <= upper : lower < upper;
  }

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
