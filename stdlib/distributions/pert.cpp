// The PERT distribution: a beta, stretched between two bounds.
#include "stdlib/distributions/three_point.hpp"

namespace hunch::stdlib {
namespace {

struct Pert : ThreePoint {
  static constexpr auto name = "pert";

  /// One shape of the beta, from the distance between the mode and the bound on that side.
  template <class R>
  static R shape(const R& distance, const R& width) {
    return 1.0 + 4.0 * distance / width;
  }

  template <class R>
  static R draw(Source<R>& source, const R& lower, const R& mode, const R& upper) {
    const R width = upper - lower;
    const R first = source.gamma(shape<R>(mode - lower, width));
    return minimum(lower + width * (first / (first + source.gamma(shape<R>(upper - mode, width)))), upper);
  }
  template <class R>
  static R log_density(const R& x, const R& lower, const R& mode, const R& upper) {
    const R width = upper - lower;
    const R a = shape<R>(mode - lower, width);
    const R b = shape<R>(upper - mode, width);
    return where(x >= lower && x <= upper && fit(lower, mode, upper),
                 times_log(a - 1.0, log((x - lower) / width)) + times_log(b - 1.0, log((upper - x) / width)) -
                     (log_beta(a, b) + log(width)));
  }
  template <class R>
  static R log_tail(Tail tail, const R& x, const R& lower, const R& mode, const R& upper) {
    const R width = upper - lower;
    return beta_log_tail<R>(tail, shape<R>(mode - lower, width), shape<R>(upper - mode, width),
                            (x - lower) / width, (upper - x) / width);
  }
};

}  // namespace

Family pert_family() {
  return {
      "A smooth three-point estimate: a beta between the bounds, with mean (lower + 4 · mode + upper) / 6.",
      {form_of<Pert>()}};
}

}  // namespace hunch::stdlib
