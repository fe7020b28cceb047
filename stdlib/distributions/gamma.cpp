// The gamma distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Gamma {
  static constexpr auto name = "gamma";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"shape", domains::positive},
                                         Parameter{"rate", domains::positive}};
  static constexpr Interval support{0, infinity};

  static Traits traits() {
    return {.kernel = Kernel::gamma,
            .shape_and_rate = [](double shape, double rate) { return Pair(shape, rate); },
            .scale = ScaleLikelihood{1, 1, [](double y, double shape) { return Pair(shape, y); }},
            .concavity = {.parameters = {Concavity::never, Concavity::as_is | Concavity::in_log}}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& shape, const R& rate) {
    return source.keep_inside(source.gamma(shape) / rate, smallest_real, largest_real);
  }
  template <class R>
  static R log_density(const R& x, const R& shape, const R& rate) {
    return gamma_log_density(x, shape, rate);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& shape, const R& rate) {
    return gamma_log_tail(tail, shape, rate * x);
  }
};

}  // namespace

Family gamma_family() {
  const Form form = form_of<Gamma>();
  return {"A positive value with mean shape / rate.",
          {form, form.with(1, {"scale", domains::positive}, "inv")}};
}

}  // namespace hunch::stdlib
