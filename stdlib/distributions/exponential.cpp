// The exponential distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Exponential {
  static constexpr auto name = "exponential";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"rate", domains::positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.kernel = Kernel::gamma,
            .shape_and_rate = [](double /*first*/, double rate) { return Pair(1, rate); },
            .scale = ScaleLikelihood{0, 1, [](double y, double /*first*/) { return Pair(1, y); }},
            .concavity = {.outcome = true, .parameters = {Concavity::as_is | Concavity::in_log}}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& rate) {
    return source.exponential() / rate;
  }
  template <class R>
  static R log_density(const R& x, const R& rate) {
    return where(x >= 0.0, log(rate) - rate * x);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& rate) {
    return from_upper(tail, -rate * x);
  }
  static double quantile(Tail tail, double log_p, double rate) { return -from_upper(tail, log_p) / rate; }
};

}  // namespace

Family exponential_family() {
  const Form form = form_of<Exponential>();
  return {"The wait for an event that comes at a steady rate.",
          {form, form.with(0, {"scale", domains::positive}, "inv")}};
}

}  // namespace hunch::stdlib
