// The multinomial distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

class Multinomial final : public Distribution {
 public:
  /// Without a parameter n, it is the sum of the outcome.
  Multinomial(std::vector<Parameter> parameters, std::size_t p)
      : Distribution({.name = "multinomial",
                      .parameters = std::move(parameters),
                      .outcome = Kind::integer,
                      .rank = 1,
                      .geometry = Geometry::counts,
                      .has_cdf = false,
                      .traits = {.counts = CountLikelihood{CountLikelihood::Outcome::counts, p}}}),
        p_(p) {}

  std::optional<Shape> outcome_shape(std::span<const Shape> parameters) const override {
    return parameters[p_];
  }

  bool valid(Arguments arguments, std::size_t count) const override {
    return Distribution::valid(arguments, count) && sums_to_one(arguments[p_], count);
  }

  Violation violation(Arguments arguments) const override {
    return Distribution::valid(arguments, 1)
               ? sum_violation("the probabilities of multinomial", arguments[p_])
               : Distribution::violation(arguments);
  }

  /// From the last count back, each is binomial among the trials that are left.
  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    if (arguments.size() == 1)
      throw Refusal("to be drawn from, multinomial needs its number of trials: multinomial(p, n)");
    in_batches(count, [&](std::size_t first, std::size_t n) {
      Source<Batch> source(random, n);
      const Column p = arguments[p_].from(first);
      const Output x = out.from(first);
      Batch sum = 0.0;
      for (std::size_t k = 0; k < x.width; ++k) (sum = sum + Batch(p.input(k), n)).store(&x.at(0, k), n);
      Batch left(arguments[1 - p_].from(first).input(), n);
      for (std::size_t k = x.width; k-- > 0;) {
        const Batch up_to_here(x.column().input(k), n);
        const Batch drawn =
            draw_binomial(source, left, select(up_to_here > 0.0, Batch(p.input(k), n) / up_to_here, 0.0));
        drawn.store(&x.at(0, k), n);
        left = left - drawn;
      }
    });
  }

  /// Independent Poissons given their sum.
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const Column p = arguments[p_].from(first);
      Batch trials = 0.0;
      Batch sum = 0.0;
      for (std::size_t k = 0; k < x.width; ++k) {
        trials = trials + Batch(x.from(first).input(k), n);
        sum = sum + Batch(p.input(k), n);
      }
      const Batch scale = maximum(trials, 0.0);
      Batch total = -poisson_log_density(scale, scale);
      for (std::size_t k = 0; k < x.width; ++k)
        total =
            total + poisson_log_density(Batch(x.from(first).input(k), n), scale * Batch(p.input(k), n) / sum);
      where(arguments.size() == 1 ? 1.0 : trials == Batch(arguments[1 - p_].from(first).input(), n), total)
          .store(out + first, n);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const Blocks& p = arguments[p_];
    const std::size_t count = std::max(x.count, p.count);
    const Symbol trials = x.sums();
    const Symbol total =
        row_sums(times_log(x.spread(count), p.with(log(p.values)).spread(count)), count, x.width()) +
        log_gamma(trials + 1.0) - x.with(log_gamma(x.values + 1.0)).sums();
    return arguments.size() == 1 ? total : where(trials == arguments[1 - p_].values, total);
  }

  Interval support(Arguments arguments) const override {
    return {0, arguments.size() == 1 ? infinity : arguments.scalar(1 - p_)};
  }

 private:
  std::size_t p_;
};

}  // namespace

Family multinomial_family() {
  const Parameter p{"p", domains::non_negative, Kind::real, 1};
  const Parameter n{"n", domains::non_negative, Kind::integer};
  const auto form = [](std::vector<Parameter> parameters, std::size_t position) {
    return Form(std::make_shared<Multinomial>(std::move(parameters), position));
  };
  return {"How often each category comes up in n trials. Observed counts need no n.",
          {form({p, n}, 0), form({n, p}, 1), form({p}, 0)}};
}

}  // namespace hunch::stdlib
