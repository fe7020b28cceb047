// The formulas of the transform of an interval, which keep their digits near both bounds.
#include "runtime/density/interval_transform.hpp"

#include <algorithm>
#include <cmath>

#include "stdlib/math/formulas.hpp"

namespace hunch::density {
double IntervalTransform::constrain(double y) const {
  const auto [lower, upper] = onto_;
  if (lower == -infinity) return upper == infinity ? y : upper - std::exp(y);
  if (upper == infinity) return lower + std::exp(y);
  const double gap = (upper - lower) * stdlib::inv_logit(-std::abs(y));
  return y < 0 ? lower + gap : upper - gap;
}

double IntervalTransform::unconstrain(double x) const {
  const auto [lower, upper] = onto_;
  if (lower == -infinity) return upper == infinity ? x : std::log(upper - x);
  return upper == infinity ? std::log(x - lower) : std::log(x - lower) - std::log(upper - x);
}

double IntervalTransform::log_jacobian(double y) const {
  const auto [lower, upper] = onto_;
  if (lower == -infinity && upper == infinity) return 0;
  if (lower == -infinity || upper == infinity) return y;
  return std::log(upper - lower) - std::abs(y) - 2 * std::log1p(std::exp(-std::abs(y)));
}

bool IntervalTransform::at_edge(double x) const {
  const double gap = std::min(x - onto_.lower, onto_.upper - x);
  return gap < 1e-290 || gap < 1e-13 * std::abs(x);
}

}  // namespace hunch::density
