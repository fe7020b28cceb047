// Zero inflation and hurdles: a gate gives 0, and else an inner distribution gives the outcome.
#include <fmt/core.h>

#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/composite.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

Signature gated_signature(std::string_view combinator, Signature signature, const Signature& gate) {
  signature.name = std::string(combinator) + " " + signature.name;
  signature.parameters.insert(signature.parameters.end(), gate.parameters.begin(), gate.parameters.end());
  if (signature.outcome == Kind::state) signature.outcome = Kind::integer;
  if (!signature.discrete()) signature.geometry = Geometry::atoms;
  signature.traits = {.has_gaps = true};
  return signature;
}

/// The gate is a part of its own, so that it can take its probability as log odds. A continuous inner
/// distribution has no mass at 0, so for one of those the two kinds are the same.
class ExtraZeros final : public Distribution, public Composite {
 public:
  ExtraZeros(const DistributionPtr& of, const DistributionPtr& gate, bool is_hurdle)
      : Distribution(
            gated_signature(is_hurdle ? "hurdle" : "zero_inflated", of->signature(), gate->signature())),
        parts_{of, gate},
        is_hurdle_(is_hurdle) {}

  std::span<const DistributionPtr> parts() const override { return parts_; }
  DistributionPtr of_parts(std::vector<DistributionPtr> others) const override {
    return std::make_shared<ExtraZeros>(others[0], others[1], is_hurdle_);
  }
  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    return inner().outcome_shape(parameters.first(parameters.size() - 1));
  }

  bool valid(Arguments arguments, std::size_t count) const override {
    bool all = inner().valid(of_inner(arguments), count) && gate().valid(of_gate(arguments), count);
    if (!all || !drops_zero()) return all;
    in_batches(count, [&](std::size_t first, std::size_t n) {
      all = all && all_within(log_kept(arguments.from(first), n), -largest_real, 0);
    });
    return all;
  }

  Violation violation(Arguments arguments) const override {
    if (!inner().valid(of_inner(arguments), 1)) return inner().violation(of_inner(arguments));
    if (!Distribution::valid(arguments, 1)) return Distribution::violation(arguments);
    return {fmt::format("the {} of a hurdle must be able to give something other than 0",
                        inner().signature().name),
            true};
  }

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    inner().draw(random, of_inner(arguments), out, count);
    in_batches(count, [&](std::size_t first, std::size_t n) {
      std::array<double, Batch::capacity> shut;
      gate().draw(random, of_gate(arguments.from(first)), {shut.data()}, n);
      for (std::size_t i = 0; i < n; ++i) {
        double& x = out.at(first + i);
        if (shut[i] != 0)
          x = 0;
        else if (x == 0 && drops_zero())
          x = draw_non_zero(random, of_inner(arguments.from(first + i)));
      }
    });
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const Arguments given = arguments.from(first);
      const Batch shut = log_densities(gate(), {&one}, of_gate(given), n);
      const Batch through = log_densities(gate(), {&zero}, of_gate(given), n) +
                            log_densities(inner(), x.from(first), of_inner(given), n);
      select(Batch(x.from(first).input(), n) == 0.0, shares_zero() ? log_add_exp(shut, through) : shut,
             through - log_kept(given, n))
          .store(out + first, n);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const auto through = [&](const Blocks& at, std::span<const Blocks> given) {
      return trace_open(given) + inner().trace(at, of_inner(given));
    };
    const auto at_zero = [&](const Blocks& /*at*/, std::span<const Blocks> given) {
      const Symbol shut = gate().trace({1}, given.last(1));
      return shares_zero() ? log_add_exp(shut, through({0}, given)) : shut;
    };
    return trace_cases(x.values == 0.0, x, arguments, at_zero, through);
  }

  Interval support(Arguments arguments) const override {
    const Interval whole = inner().support(of_inner(arguments));
    return {minimum(whole.lower, 0), maximum(whole.upper, 0)};
  }
  Ends<Symbol> trace_support(std::span<const Blocks> arguments) const override {
    const Ends<Symbol> whole = inner().trace_support(of_inner(arguments));
    return {minimum(whole.lower, 0.0), maximum(whole.upper, 0.0)};
  }

  /// The tail that does not hold 0 is a multiple of the inner one.
  double log_tail(Tail tail, double x, Arguments arguments) const override {
    const double away = gate().log_density_at(0, of_gate(arguments)) - log_kept(arguments, 1)[0] +
                        inner().log_tail(x < 0 ? Tail::lower : Tail::upper, x, of_inner(arguments));
    return from_smaller(tail, x < 0, minimum(away, 0));
  }

  /// A quantile that falls on the mass at 0 does not move.
  Symbol trace_inverse_cdf(const Blocks& p, std::span<const Blocks> arguments) const override {
    const Symbol x = Distribution::trace_inverse_cdf(p, arguments);
    return select(x == 0.0, 0, x);
  }

 private:
  static constexpr double zero = 0;
  static constexpr double one = 1;

  const Distribution& inner() const { return *parts_[0]; }
  const Distribution& gate() const { return *parts_[1]; }
  bool shares_zero() const { return signature().discrete() && !is_hurdle_; }
  bool drops_zero() const { return signature().discrete() && is_hurdle_; }

  static Arguments of_inner(Arguments arguments) { return arguments.part(0, arguments.size() - 1); }
  static Arguments of_gate(Arguments arguments) { return arguments.part(arguments.size() - 1, 1); }
  static std::span<const Blocks> of_inner(std::span<const Blocks> arguments) {
    return arguments.first(arguments.size() - 1);
  }

  static Batch log_densities(const Distribution& of, Column x, Arguments arguments, std::size_t n) {
    return {n, [&](double* lanes) { of.log_density(x, arguments, lanes, n); }};
  }

  /// The log of the inner mass that is used.
  Batch log_kept(Arguments arguments, std::size_t n) const {
    return drops_zero() ? log1m_exp(log_densities(inner(), {&zero}, of_inner(arguments), n)) : Batch(0.0);
  }

  /// The log of the factor on the inner distribution.
  Symbol trace_open(std::span<const Blocks> arguments) const {
    const Symbol open = gate().trace({0}, arguments.last(1));
    return drops_zero() ? open - log1m_exp(inner().trace({0}, of_inner(arguments))) : open;
  }

  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    const auto inner_tail = [&](Tail side) {
      return [&, side](const Blocks& at, std::span<const Blocks> given) {
        return inner().trace_tail(side, at, of_inner(given));
      };
    };
    const Symbol is_lower = x.values < 0.0;
    const Symbol away = trace_open(arguments) +
                        trace_cases(is_lower, x, arguments, inner_tail(Tail::lower), inner_tail(Tail::upper));
    // Only rounding takes it above 0.
    return from_smaller(tail, is_lower, with_partial(minimum(away, 0.0), away, 1));
  }

  /// By inverting the tail on one side of 0.
  double draw_non_zero(Random& random, Arguments of) const {
    const double below = inner().log_tail(Tail::lower, -1, of);
    const double above = inner().log_tail(Tail::upper, 0, of);
    const bool is_negative = random.uniform() < inv_logit(below - above);
    const double log_share = log(random.uniform());
    return is_negative ? minimum(inner().quantile(Tail::lower, below + log_share, of), -1)
                       : maximum(inner().quantile(Tail::upper, above + log_share, of), 1);
  }

  std::array<DistributionPtr, 2> parts_;
  bool is_hurdle_;
};

}  // namespace

DistributionPtr zero_inflated(const DistributionPtr& inner, const DistributionPtr& gate) {
  return std::make_shared<ExtraZeros>(inner, gate, false);
}

DistributionPtr hurdle(const DistributionPtr& inner, const DistributionPtr& gate) {
  return std::make_shared<ExtraZeros>(inner, gate, true);
}

}  // namespace hunch::stdlib
