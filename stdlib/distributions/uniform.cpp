// The uniform distribution on an interval.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Uniform {
  static constexpr auto name = "uniform";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"lower"}, Parameter{"upper"}};
  static constexpr double ordered = smallest_real;

  static Traits traits() { return {.concavity = {.outcome = true}}; }
  template <class R>
  static Ends<R> support(const R& lower, const R& upper) {
    return {lower, upper};
  }

  template <class R>
  static R draw(Source<R>& source, const R& lower, const R& upper) {
    const R u = source.uniform();
    return minimum(maximum((1.0 - u) * lower + u * upper, lower), upper);
  }
  template <class R>
  static R log_density(const R& x, const R& lower, const R& upper) {
    return where(x >= lower && x <= upper, -log(0.5 * upper - 0.5 * lower) - log_two);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& lower, const R& upper) {
    return log((tail == Tail::lower ? x - lower : upper - x) / (upper - lower));
  }
  static double quantile(Tail tail, double log_p, double lower, double upper) {
    return tail == Tail::lower ? lower + exp(log_p) * (upper - lower) : upper - exp(log_p) * (upper - lower);
  }
};

}  // namespace

Family uniform_family() { return {"Every real between the bounds alike.", {form_of<Uniform>()}}; }

}  // namespace hunch::stdlib
