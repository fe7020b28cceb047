// The geometric distribution.
#include "stdlib/distributions/linked.hpp"
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct GeometricLogit {
  static constexpr auto name = "geometric";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"p", logit_of_positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() { return {.concavity = {.parameters = {Concavity::as_is}}}; }
  template <class R>
  static R draw(Source<R>& source, const R& logit) {
    return floor(source.exponential() / log1p_exp(logit));
  }
  template <class R>
  static R log_density(const R& x, const R& logit) {
    return where(x >= 0.0, times_log(x, -log1p_exp(logit)) - log1p_exp(-logit));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& logit) {
    return from_upper(tail, -(x + 1.0) * log1p_exp(logit));
  }
};

struct Geometric {
  static constexpr auto name = "geometric";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"p", domains::positive_probability}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.counts = CountLikelihood{CountLikelihood::Outcome::failures, 0},
            .linked = LinkedForm{LinkedForm::Link::logit, distribution_of<GeometricLogit>}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& p) {
    return floor(source.exponential() / -log1p(-p));
  }
  template <class R>
  static R log_density(const R& x, const R& p) {
    return where(x >= 0.0, log(p) + times_log(x, log1p(-p)));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& p) {
    return from_upper(tail, (x + 1.0) * log1p(-p));
  }
};

}  // namespace

Family geometric_family() {
  return {"The number of failures before the first success.", {form_of<Geometric>()}};
}

}  // namespace hunch::stdlib
