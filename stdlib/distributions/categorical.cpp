// The categorical distribution.
#include "stdlib/distributions/linked.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

DistributionPtr categorical_by_logs();

class Categorical final : public Distribution {
 public:
  Categorical()
      : Distribution(
            {.name = "categorical",
             .parameters = {{"p", domains::non_negative, Kind::real, 1}},
             .outcome = Kind::state,
             .traits = {.counts = CountLikelihood{CountLikelihood::Outcome::category, 0},
                        .linked = LinkedForm{LinkedForm::Link::log_probabilities, categorical_by_logs},
                        .tabular = true}}) {}

  bool valid(Arguments arguments, std::size_t count) const override {
    return Distribution::valid(arguments, count) && sums_to_one(arguments[0], count);
  }
  Violation violation(Arguments arguments) const override {
    if (!Distribution::valid(arguments, 1)) return Distribution::violation(arguments);
    return sum_violation("the probabilities of categorical", arguments[0]);
  }

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    if (count == 1) {
      out.at(0) =
          search(random.uniform(), arguments[0].width, [&](std::size_t k) { return arguments[0].at(0, k); });
      return;
    }
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const Column p = arguments[0].from(first);
      const auto probability = [&](std::size_t k) { return Batch(p.input(k), n); };
      search(Source<Batch>(random, n).uniform(), p.width, probability).store(out.data + first, n);
    });
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    const Column p = arguments[0];
    const Interval states = support(arguments);
    for (std::size_t i = 0; i < count; ++i) {
      out[i] = states.contains(x.at(i)) ? p.at(i, static_cast<std::size_t>(x.at(i)) - 1) : 0;
    }
    if (count == 1)
      out[0] = log(out[0]);
    else
      simd::apply(simd::Unary::log, {out, true}, out, count);
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    return log(component_at(arguments[0], x.values - 1.0, x.count));
  }

  Interval support(Arguments arguments) const override {
    return {1, static_cast<double>(arguments[0].width)};
  }

  double log_tail(Tail tail, double x, Arguments arguments) const override {
    double mass = 0;
    double total = 0;
    for (std::size_t k = 0; k < arguments[0].width; ++k) {
      total += arguments[0].at(0, k);
      if ((static_cast<double>(k + 1) <= x) == (tail == Tail::lower)) mass += arguments[0].at(0, k);
    }
    return log(mass / total);
  }

 private:
  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    Symbol mass = 0;
    for (std::size_t k = 0; k < arguments[0].width(); ++k) {
      const auto state = static_cast<double>(k + 1);
      mass = mass + (tail == Tail::lower ? state <= x.values : state > x.values) * arguments[0].at(k);
    }
    return log(mass / arguments[0].sums());
  }

  /// u is scaled by the true sum, so that rounding never selects a state of probability 0.
  template <class R, class Probability>
  static R search(const R& u, std::size_t states, Probability probability) {
    R total = 0.0;
    for (std::size_t k = 0; k < states; ++k) total = total + probability(k);
    const R target = u * total;
    R state = 1.0;
    R below = 0.0;
    for (std::size_t k = 0; k + 1 < states; ++k) {
      below = below + probability(k);
      state = state + (below < target);
    }
    return state;
  }
};

class CategoricalByLogs final : public ByLogProbabilities {
 public:
  CategoricalByLogs() : ByLogProbabilities(std::make_shared<Categorical>()) {}

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    const Column log_p = arguments[0];
    const Interval states = support(arguments);
    for (std::size_t i = 0; i < count; ++i)
      out[i] = states.contains(x.at(i)) ? log_p.at(i, static_cast<std::size_t>(x.at(i)) - 1) : -infinity;
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    return component_at(arguments[0], x.values - 1.0, x.count);
  }
};

DistributionPtr categorical_by_logs() {
  static const DistributionPtr one = std::make_shared<CategoricalByLogs>();
  return one;
}

}  // namespace

Family categorical_family() {
  const Form form(std::make_shared<Categorical>());
  return {"One of 1..K, or of the states of an enum.",
          {form, form.with(0, {"weights", domains::non_negative, Kind::real, 1}, "normalize"),
           form.with(0, {"logit", {{-infinity, largest_real}, "finite"}, Kind::real, 1}, "softmax")}};
}

}  // namespace hunch::stdlib
