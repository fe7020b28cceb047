// The ordered logistic distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

class OrderedLogistic final : public Distribution {
 public:
  OrderedLogistic()
      : Distribution({.name = "ordered_logistic",
                      .parameters = {{"eta"}, {"cutpoints", domains::finite, Kind::real, 1}},
                      .outcome = Kind::state,
                      .traits = {.concavity = {.parameters = {Concavity::as_is}}, .ordinal = true}}) {}

  bool valid(Arguments arguments, std::size_t count) const override {
    const Column cuts = arguments[1];
    for (std::size_t i = 0; i < (cuts.varies ? count : 1); ++i) {
      for (std::size_t k = 1; k < cuts.width; ++k) {
        if (cuts.at(i, k) < cuts.at(i, k - 1)) return false;
      }
    }
    return Distribution::valid(arguments, count);
  }

  Violation violation(Arguments arguments) const override {
    return Distribution::valid(arguments, 1) ? Violation{"the cutpoints of ordered_logistic must increase"}
                                             : Distribution::violation(arguments);
  }

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const Batch latent =
          Batch(arguments[0].from(first).input(), n) + logit(Source<Batch>(random, n).uniform());
      Batch state = 1.0;
      for (std::size_t k = 0; k < arguments[1].width; ++k)
        state = state + (Batch(arguments[1].from(first).input(k), n) < latent);
      state.store(out.data + first, n);
    });
  }

  /// σ(b) - σ(a) = σ(b) σ(-a) (1 - eᵃ⁻ᵇ), in which nothing cancels.
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const auto cuts = [&](double shift) {
        return Batch(n, [&](double* lanes) {
          for (std::size_t i = 0; i < n; ++i)
            lanes[i] = cutpoint(x.at(first + i) + shift, arguments.from(first + i));
        });
      };
      const Batch eta(arguments[0].from(first).input(), n);
      const Batch below = cuts(-1);
      const Batch above = cuts(0);
      where(below < above, log(-expm1(below - above)) - log1p_exp(eta - above) - log1p_exp(below - eta))
          .store(out + first, n);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const Symbol& eta = arguments[0].values;
    const Symbol has_below = x.values > 1.0;
    const Symbol has_above = x.values <= static_cast<double>(arguments[1].width());
    const Symbol below = component_at(arguments[1], maximum(x.values - 2.0, 0.0), x.count);
    const Symbol above = component_at(arguments[1], x.values - 2.0 + has_above, x.count);
    const Symbol log_gap = log(select(has_below && has_above, -expm1(below - above), 1));
    return log_gap - has_above * log1p_exp(eta - above) - has_below * log1p_exp(below - eta);
  }

  Interval support(Arguments arguments) const override {
    return {1, static_cast<double>(arguments[1].width + 1)};
  }

  double log_tail(Tail tail, double x, Arguments arguments) const override {
    const double z = cutpoint(floor(x), arguments) - arguments.scalar(0);
    return -log1p_exp(tail == Tail::lower ? -z : z);
  }

 private:
  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    const Symbol z = component_at(arguments[1], x.values - 1.0, x.count) - arguments[0].values;
    return -log1p_exp(tail == Tail::lower ? -z : z);
  }

  /// The one above a state.
  static double cutpoint(double state, Arguments arguments) {
    if (!(state >= 1)) return -infinity;
    return state > static_cast<double>(arguments[1].width)
               ? infinity
               : arguments[1].at(0, static_cast<std::size_t>(state) - 1);
  }
};

}  // namespace

Family ordered_logistic_family() {
  return {
      "One of 1..K, or of the states of an enum: where eta plus logistic noise falls among K - 1 increasing "
      "cutpoints.",
      {Form(std::make_shared<OrderedLogistic>())}};
}

}  // namespace hunch::stdlib
