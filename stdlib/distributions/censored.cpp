// Censoring: the mass beyond each bound lies on it.
#include "stdlib/distributions/bounded.hpp"
#include "stdlib/distributions/combinators.hpp"

namespace hunch::stdlib {
namespace {

class Censored final : public Bounded {
 public:
  explicit Censored(const DistributionPtr& of)
      : Bounded("censored", of, of->signature().discrete() ? Geometry::interval : Geometry::atoms) {}

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    inner().draw(random, inner_arguments(arguments), out, count);
    for (std::size_t i = 0; i < count; ++i) out.at(i) = clamp(out.at(i), arguments.from(i));
  }

  /// At a bound, the probability of reaching it.
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    inner().log_density(x, inner_arguments(arguments), out, count);
    for (std::size_t i = 0; i < count; ++i) {
      const Interval limits = bounds(arguments.from(i));
      const Arguments instance = inner_arguments(arguments.from(i));
      if (!limits.contains(x.at(i)))
        out[i] = -infinity;
      else if (limits.lower == limits.upper)
        out[i] = 0;
      else if (x.at(i) == limits.lower)
        out[i] = inner().log_tail(Tail::lower, limits.lower, instance);
      else if (x.at(i) == limits.upper)
        out[i] = inner().log_tail(Tail::upper, just_below(limits.upper), instance);
    }
  }

  std::optional<Symbol> trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const std::optional<Symbol> whole = inner().trace(x, arguments.first(arguments.size() - 2));
    const auto at_bound = [this](Column at, Arguments given) {
      if (at.at(0) > bounds(given).lower && at.at(0) < bounds(given).upper) return 0.0;
      return valid(given, 1) ? log_density_at(at.at(0), given) : not_a_number;
    };
    const std::optional<Symbol> tails = trace_scalar(at_bound, x, arguments);
    if (!whole || !tails || signature().discrete()) return Distribution::trace(x, arguments);
    return select(x.values > arguments[arguments.size() - 2].values && x.values < arguments.back().values,
                  *whole, *tails);
  }

  Interval support(Arguments arguments) const override {
    const Interval whole = inner().support(inner_arguments(arguments));
    return {clamp(whole.lower, arguments), clamp(whole.upper, arguments)};
  }

  double log_tail(Tail tail, double x, Arguments arguments) const override {
    const Interval limits = bounds(arguments);
    if (x < limits.lower) x = -infinity;
    if (x >= limits.upper) x = infinity;
    return inner().log_tail(tail, x, inner_arguments(arguments));
  }

  double quantile(Tail tail, double log_p, Arguments arguments) const override {
    return clamp(inner().quantile(tail, log_p, inner_arguments(arguments)), arguments);
  }

 private:
  double clamp(double x, Arguments arguments) const {
    const Interval limits = bounds(arguments);
    return minimum(maximum(x, limits.lower), limits.upper);
  }
};

}  // namespace

DistributionPtr censored(const DistributionPtr& inner) { return std::make_shared<Censored>(inner); }

}  // namespace hunch::stdlib
