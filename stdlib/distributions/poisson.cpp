// The Poisson distribution, by its rate or the log of that.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct PoissonLog {
  static constexpr auto name = "poisson";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"log_rate", domains::number}};
  static constexpr Interval support{0, infinity};

  static Traits traits() { return {.concavity = {.parameters = {Concavity::as_is}}}; }
  template <class R>
  static R draw(Source<R>& source, const R& log_rate) {
    return draw_poisson(source, minimum(exp(log_rate), 1e18));
  }
  template <class R>
  static R log_density(const R& x, const R& log_rate) {
    const R rate = exp(log_rate);
    const R plain = times_log(x, log_rate) - rate - log_gamma(x + 1.0);
    return where(x >= 0.0 && rate < infinity, patch(plain, x > large_count, poisson_log_mass, x, rate));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& log_rate) {
    return gamma_log_tail(opposite(tail), x + 1.0, exp(log_rate));
  }
};

struct Poisson {
  static constexpr auto name = "poisson";
  static constexpr Kind outcome = Kind::integer;
  static constexpr std::array parameters{Parameter{"rate", domains::non_negative}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.scale = ScaleLikelihood{0, 1, [](double y, double /*first*/) { return Pair(y, 1); }},
            .concavity = {.parameters = {Concavity::as_is | Concavity::in_log}},
            .linked = LinkedForm{LinkedForm::Link::log, distribution_of<PoissonLog>}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& rate) {
    return draw_poisson(source, rate);
  }
  template <class R>
  static R log_density(const R& x, const R& rate) {
    return poisson_log_density(x, rate);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& rate) {
    return gamma_log_tail(opposite(tail), x + 1.0, rate);
  }
};

}  // namespace

Family poisson_family() {
  return {"The number of events that come at a steady rate.", {form_of<Poisson>(), form_of<PoissonLog>()}};
}

}  // namespace hunch::stdlib
