// The normal distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Normal {
  static constexpr auto name = "normal";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"mean"}, Parameter{"sd", domains::positive}};
  static constexpr Interval support{};

  static Traits traits() {
    return {.kernel = Kernel::normal,
            .scale =
                ScaleLikelihood{
                    1, -2, [](double y, double mean) { return Pair(-1, 0.5 * (y - mean) * (y - mean)); }},
            .concavity = concave_location};
  }
  template <class R>
  static R draw(Source<R>& source, const R& mean, const R& sd) {
    return mean + sd * source.normal();
  }
  template <class R>
  static R log_density(const R& x, const R& mean, const R& sd) {
    return -0.5 * square((x - mean) / sd) - (log(sd) + log_sqrt_two_pi);
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& mean, const R& sd) {
    return normal_log_tail(tail, (x - mean) / sd);
  }
  static double quantile(Tail tail, double log_p, double mean, double sd) {
    return mean + sd * normal_quantile(tail, log_p);
  }
};

}  // namespace

Family normal_family() {
  const Form form = form_of<Normal>();
  return {"The Gaussian bell curve.",
          {form, form.with(1, {"precision", domains::positive}, "inv_sqrt"),
           form.with(1, {"variance", domains::positive}, "sqrt")}};
}

}  // namespace hunch::stdlib
