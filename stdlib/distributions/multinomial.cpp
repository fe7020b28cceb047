// The multinomial distribution.
#include "stdlib/distributions/linked.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

/// With so many parameters, of which the probabilities are number P.
template <std::size_t Parameters, std::size_t P>
DistributionPtr multinomial_by_logs();

std::vector<Parameter> multinomial_parameters(std::size_t count, std::size_t p) {
  std::vector<Parameter> all(count, {"n", domains::non_negative, Kind::integer});
  all[p] = {"p", domains::non_negative, Kind::real, 1};
  return all;
}

Symbol trace_counts(const Blocks& x, const Blocks& log_p, std::span<const Blocks> arguments, std::size_t p) {
  const std::size_t count = std::max(x.count, log_p.count);
  const Symbol trials = x.sums();
  const Symbol total = row_sums(times_log(x.spread(count), log_p.spread(count)), count, x.width()) +
                       log_gamma(trials + 1.0) - x.with(log_gamma(x.values + 1.0)).sums();
  return arguments.size() == 1 ? total : where(trials == arguments[1 - p].values, total);
}

class Multinomial final : public Distribution {
 public:
  /// Without a parameter n, it is the sum of the outcome.
  Multinomial(std::size_t parameters, std::size_t p)
      : Distribution({.name = "multinomial",
                      .parameters = multinomial_parameters(parameters, p),
                      .outcome = Kind::integer,
                      .rank = 1,
                      .geometry = Geometry::counts,
                      .has_cdf = false,
                      .traits = {.counts = CountLikelihood{CountLikelihood::Outcome::counts, p},
                                 .linked = LinkedForm{LinkedForm::Link::log_probabilities,
                                                      parameters == 1 ? multinomial_by_logs<1, 0>
                                                      : p == 0        ? multinomial_by_logs<2, 0>
                                                                      : multinomial_by_logs<2, 1>}}}),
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
    return trace_counts(x, arguments[p_].with(log(arguments[p_].values)), arguments, p_);
  }

  Interval support(Arguments arguments) const override {
    return {0, arguments.size() == 1 ? infinity : arguments.scalar(1 - p_)};
  }

 private:
  std::size_t p_;
};

class MultinomialByLogs final : public ByLogProbabilities {
 public:
  MultinomialByLogs(std::size_t parameters, std::size_t p)
      : ByLogProbabilities(std::make_shared<Multinomial>(parameters, p)) {}

  /// Independent Poissons given their sum. A rate that would underflow counts by its log.
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      Batch trials = 0.0;
      for (std::size_t k = 0; k < x.width; ++k) trials = trials + Batch(x.from(first).input(k), n);
      const Batch scale = maximum(trials, 0.0);
      Batch total = -poisson_log_density(scale, scale);
      for (std::size_t k = 0; k < x.width; ++k) {
        const Batch seen(x.from(first).input(k), n);
        const Batch log_p(arguments[position()].from(first).input(k), n);
        const Batch held = maximum(log_p, -600.0);
        total = total + poisson_log_density(seen, scale * exp(held)) +
                times_log(maximum(seen, 0.0), log_p - held);
      }
      where(arguments.size() == 1 ? 1.0 : trials == Batch(arguments[1 - position()].from(first).input(), n),
            total)
          .store(out + first, n);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    return trace_counts(x, arguments[position()], arguments, position());
  }
};

template <std::size_t Parameters, std::size_t P>
DistributionPtr multinomial_by_logs() {
  static const DistributionPtr one = std::make_shared<MultinomialByLogs>(Parameters, P);
  return one;
}

}  // namespace

Family multinomial_family() {
  const auto form = [](std::size_t parameters, std::size_t p) {
    return Form(std::make_shared<Multinomial>(parameters, p));
  };
  return {"How often each category comes up in n trials. Observed counts need no n.",
          {form(2, 0), form(2, 1), form(1, 0)}};
}

}  // namespace hunch::stdlib
