// Finite mixtures of distributions.
#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/composite.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

Signature signature_of(const std::vector<DistributionPtr>& components) {
  Signature signature = components.front()->signature();
  signature.name = "mixture";
  signature.traits = {.has_gaps = true};
  signature.parameters.clear();
  for (const DistributionPtr& component : components) {
    const Signature& part = component->signature();
    signature.parameters.insert(signature.parameters.end(), part.parameters.begin(), part.parameters.end());
    if (part.outcome != signature.outcome) signature.outcome = Kind::integer;
    signature.has_cdf = signature.has_cdf && part.has_cdf;
    signature.periodic = signature.periodic && part.periodic;
    signature.foreign = signature.foreign || part.foreign;
  }
  signature.parameters.push_back({"weights", domains::non_negative, Kind::real, 1});
  return signature;
}

class Mixture final : public Distribution, public Composite {
 public:
  explicit Mixture(std::vector<DistributionPtr> components)
      : Distribution(signature_of(components)), components_(std::move(components)), starts_{0} {
    for (const auto& component : components_)
      starts_.push_back(starts_.back() + component->signature().parameters.size());
  }

  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    if (parameters.back() != Shape{components_.size()}) return std::nullopt;
    std::optional<Shape> shape;
    for (std::size_t c = 0; c < components_.size(); ++c) {
      const auto part =
          components_[c]->outcome_shape(parameters.subspan(starts_[c], starts_[c + 1] - starts_[c]));
      if (!part || (c > 0 && part != shape)) return std::nullopt;
      shape = part;
    }
    return shape;
  }

  std::span<const DistributionPtr> parts() const override { return components_; }
  DistributionPtr of_parts(std::vector<DistributionPtr> others) const override {
    return mixture(std::move(others));
  }

  bool valid(Arguments arguments, std::size_t count) const override {
    for (std::size_t c = 0; c < components_.size(); ++c) {
      if (!components_[c]->valid(of(c, arguments), count)) return false;
    }
    return Distribution::valid(arguments, count) && sums_to_one(weights(arguments), count);
  }

  Violation violation(Arguments arguments) const override {
    for (std::size_t c = 0; c < components_.size(); ++c) {
      if (!components_[c]->valid(of(c, arguments), 1)) return components_[c]->violation(of(c, arguments));
    }
    if (!Distribution::valid(arguments, 1)) return Distribution::violation(arguments);
    return sum_violation("the weights of mixture", weights(arguments));
  }

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    for (std::size_t i = 0; i < count; ++i) {
      std::size_t chosen = 0;
      double u = random.uniform();
      for (std::size_t c = 0; c < components_.size() && u > 0; ++c) {
        if (weights(arguments).at(i, c) > 0) chosen = c;
        u -= weights(arguments).at(i, c);
      }
      components_[chosen]->draw(random, of(chosen, arguments.from(i)), out.from(i), 1);
    }
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      Batch total = -infinity;
      for (std::size_t c = 0; c < components_.size(); ++c) {
        const Batch weight(weights(arguments.from(first)).input(c), n);
        const Batch part(n, [&](double* lanes) {
          components_[c]->log_density(x.from(first), of(c, arguments.from(first)), lanes, n);
        });
        total = log_add_exp(total, where(weight > 0.0, log(weight) + part));
      }
      total.store(out + first, n);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    return mixed(arguments, [&](std::size_t c) { return components_[c]->trace(x, of(c, arguments)); });
  }

  Ends<Symbol> trace_support(std::span<const Blocks> arguments) const override {
    Ends<Symbol> hull{infinity, -infinity};
    for (std::size_t c = 0; c < components_.size(); ++c) {
      const Ends<Symbol> part = components_[c]->trace_support(of(c, arguments));
      hull = {minimum(hull.lower, part.lower), maximum(hull.upper, part.upper)};
    }
    return hull;
  }

  Interval support(Arguments arguments) const override {
    Interval hull{infinity, -infinity};
    for (std::size_t c = 0; c < components_.size(); ++c) {
      const Interval part = components_[c]->support(of(c, arguments));
      hull = {minimum(hull.lower, part.lower), maximum(hull.upper, part.upper)};
    }
    return hull;
  }

  double log_tail(Tail tail, double x, Arguments arguments) const override {
    double total = -infinity;
    for (std::size_t c = 0; c < components_.size(); ++c) {
      total = log_add_exp(
          total, log(weights(arguments).at(0, c)) + components_[c]->log_tail(tail, x, of(c, arguments)));
    }
    return minimum(total, 0);
  }

 private:
  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    const Symbol total = mixed(
        arguments, [&](std::size_t c) { return components_[c]->trace_tail(tail, x, of(c, arguments)); });
    return with_partial(minimum(total, 0.0), total, 1);  // only rounding takes it above 0
  }

  /// log Σ weight · exp(`log_part(c)`)
  template <class LogPart>
  Symbol mixed(std::span<const Blocks> arguments, LogPart log_part) const {
    std::vector<Symbol> terms;
    for (std::size_t c = 0; c < components_.size(); ++c)
      terms.push_back(log_part(c) + log(arguments.back().at(c)));
    return log_sum_exp(terms);
  }

  std::span<const Blocks> of(std::size_t c, std::span<const Blocks> arguments) const {
    return arguments.subspan(starts_[c], starts_[c + 1] - starts_[c]);
  }
  Arguments of(std::size_t c, Arguments arguments) const {
    return arguments.part(starts_[c], starts_[c + 1] - starts_[c]);
  }
  static Column weights(Arguments arguments) { return arguments[arguments.size() - 1]; }

  std::vector<DistributionPtr> components_;
  std::vector<std::size_t> starts_;  // of each component's parameters
};

}  // namespace

DistributionPtr mixture(std::vector<DistributionPtr> components) {
  return std::make_shared<Mixture>(std::move(components));
}

}  // namespace hunch::stdlib
