// The Pareto distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Pareto {
  static constexpr auto name = "pareto";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"lower", domains::positive},
                                         Parameter{"shape", domains::positive}};
  template <class R>
  static Ends<R> support(const R& lower, const R& /*shape*/) {
    return {lower, infinity};
  }

  static Traits traits() {
    return {.scale =
                ScaleLikelihood{1, 1, [](double y, double lower) { return Pair(1, std::log(y / lower)); }}};
  }
  template <class R>
  static R draw(Source<R>& source, const R& lower, const R& shape) {
    return source.keep_inside(lower * exp(source.exponential() / shape), 0, largest_real);
  }
  template <class R>
  static R log_density(const R& x, const R& lower, const R& shape) {
    return where(x >= lower, log(shape) - log(x) - shape * log1p((x - lower) / lower));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& lower, const R& shape) {
    return from_upper(tail, -shape * log1p((x - lower) / lower));
  }
  static double quantile(Tail tail, double log_p, double lower, double shape) {
    return lower * exp(-from_upper(tail, log_p) / shape);
  }
};

}  // namespace

Family pareto_family() { return {"A power law above a least value.", {form_of<Pareto>()}}; }

}  // namespace hunch::stdlib
