// The Gumbel distribution.
#include "stdlib/distributions/univariate.hpp"

namespace hunch::stdlib {
namespace {

struct Gumbel {
  static constexpr auto name = "gumbel";
  static constexpr Kind outcome = Kind::real;
  static constexpr std::array parameters{Parameter{"location"}, Parameter{"scale", domains::positive}};
  static constexpr Interval support{};

  static Traits traits() { return {.concavity = concave_location}; }
  template <class R>
  static R draw(Source<R>& source, const R& location, const R& scale) {
    return location - scale * log(source.exponential());
  }
  template <class R>
  static R log_density(const R& x, const R& location, const R& scale) {
    const R z = (x - location) / scale;
    return where(z > -infinity, -z - exp(-z) - log(scale));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& location, const R& scale) {
    return exponential_log_tail(opposite(tail), (location - x) / scale);
  }
  static double quantile(Tail tail, double log_p, double location, double scale) {
    return location - scale * exponential_log_quantile(opposite(tail), log_p);
  }
};

}  // namespace

Family gumbel_family() { return {"The largest of many light-tailed values.", {form_of<Gumbel>()}}; }

}  // namespace hunch::stdlib
