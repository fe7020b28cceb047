// Censoring: the mass beyond each bound lies on it.
#include "stdlib/distributions/bounded.hpp"
#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/reached.hpp"

namespace hunch::stdlib {
namespace {

class Censored final : public Bounded {
 public:
  explicit Censored(const DistributionPtr& of)
      : Bounded("censored", of, of->signature().discrete() ? Geometry::interval : Geometry::atoms) {}

  DistributionPtr of_parts(std::vector<DistributionPtr> others) const override { return censored(others[0]); }

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    inner().draw(random, inner_arguments(arguments), out, count);
    for (std::size_t i = 0; i < count; ++i) out.at(i) = clamp(out.at(i), arguments.from(i));
  }

  /// At a bound, the probability of reaching it.
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    inner().log_density(x, inner_arguments(arguments), out, count);
    for (std::size_t first = 0; first < count; first += Reached::capacity) {
      Reached at_lower;
      Reached at_upper;
      const Arguments given = arguments.from(first);
      const bool varies = given[given.size() - 2].varies || given[given.size() - 1].varies;
      Interval limits;
      for (std::size_t i = 0; i < std::min(Reached::capacity, count - first); ++i) {
        if (i == 0 || varies) limits = bounds(given.from(i));
        const double point = x.at(first + i);
        if (!limits.contains(point) || limits.lower == limits.upper) {
          out[first + i] = limits.contains(point) ? 0 : -infinity;
          continue;
        }
        at_lower.add_if(point == limits.lower, i, point);
        at_upper.add_if(point == limits.upper, i, just_below(point));
      }
      at_lower.score(inner(), Tail::lower, inner_arguments(given), out + first);
      at_upper.score(inner(), Tail::upper, inner_arguments(given), out + first);
    }
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const auto between = [&](const Blocks& at, std::span<const Blocks> given) {
      return inner().trace(at, inner_arguments(given));
    };
    const auto [lower, upper] = bounds(arguments);
    const Symbol density = trace_cases(x.values > lower && x.values < upper, x, arguments, between,
                                       std::bind_front(&Censored::trace_at_bound, this));
    return select(trace_fit(arguments), density, not_a_number);
  }

  Ends<Symbol> trace_support(std::span<const Blocks> arguments) const override {
    const Ends<Symbol> whole = inner().trace_support(inner_arguments(arguments));
    return {clamp(whole.lower, arguments), clamp(whole.upper, arguments)};
  }

  Symbol trace_inverse_cdf(const Blocks& p, std::span<const Blocks> arguments) const override {
    return clamp(inner().trace_inverse_cdf(p, inner_arguments(arguments)), arguments);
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
  template <class R, class Given>
  R clamp(const R& x, Given arguments) const {
    const auto limits = bounds(arguments);
    return minimum(maximum(x, limits.lower), limits.upper);
  }

  /// For an x that is not between the bounds.
  Symbol trace_at_bound(const Blocks& x, std::span<const Blocks> arguments) const {
    const auto below = [&](const Blocks& /*at*/, std::span<const Blocks> given) {
      return inner_tail(Tail::lower, bounds(given).lower, given);
    };
    const auto above = [&](const Blocks& /*at*/, std::span<const Blocks> given) {
      return inner_tail(Tail::upper, just_below(bounds(given).upper), given);
    };
    const auto [lower, upper] = bounds(arguments);
    const Symbol mass = trace_cases(x.values <= lower, x, arguments, below, above);
    return where(x.values == lower || x.values == upper, select(lower == upper, 0, mass));
  }

  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    return inner_tail(tail, x.values, arguments);
  }
};

}  // namespace

DistributionPtr censored(const DistributionPtr& inner) { return std::make_shared<Censored>(inner); }

}  // namespace hunch::stdlib
