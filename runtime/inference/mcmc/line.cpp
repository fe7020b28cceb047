// Sets a site from a point of its line.
#include "runtime/inference/mcmc/line.hpp"

#include <cmath>

#include "stdlib/distributions/square_matrix.hpp"

namespace hunch::inference::mcmc {

Line::Line(Chain& chain, Site site, std::uint32_t component, bool as_is)
    : x_(chain.outcome(site) + component),
      old_x_(*x_),
      discrete_(chain.graph.distribution(site).signature().discrete()),
      as_is_(as_is),
      support_(chain.support(site)) {
  using stdlib::Geometry;
  const stdlib::Signature& signature = chain.graph.distribution(site).signature();
  const std::uint32_t width = chain.graph.outcome(site).width;
  const std::uint32_t k = component;
  if (signature.geometry == Geometry::simplex || signature.geometry == Geometry::counts) {
    partner_ = chain.outcome(site) + (k + 1 + chain.random.below(width - 1)) % width;
    old_partner_ = *partner_;
    support_ = {0, old_x_ + old_partner_};
  } else if (signature.tied()) {
    const std::size_t order = stdlib::order_of(width);
    mirror_ = chain.outcome(site) + k % order * order + k / order;
    // The bounds of the minor with the two diagonal elements.
    const double limit = std::sqrt(chain.outcome(site)[k % order * (order + 1)]) *
                         std::sqrt(chain.outcome(site)[k / order * (order + 1)]);
    support_ = mirror_ == x_ ? Interval{0, infinity} : Interval{-limit, limit};
  } else if (signature.periodic) {
    periodic_ = true;
    const double lower = old_x_ - 2 * pi * chain.random.uniform();
    support_ = {lower, lower + 2 * pi};
  }
  if (discrete_ || as_is) {
    start_ = discrete_ ? chain.random.uniform() : old_x_;
    return;
  }
  if (partner_ != nullptr) {
    start_ = std::log(old_x_) - std::log(old_partner_);
    if (std::min(old_x_, old_partner_) < 1e-290) chain.random.note_underflow();
    return;
  }
  const density::IntervalTransform transform(support_);
  // A move of the bounds can leave the value on one, where its line has no point.
  start_ = transform.unconstrain(
      transform.holds(old_x_) ? old_x_
                              : std::nextafter(old_x_, old_x_ == support_.lower ? infinity : -infinity));
  if (transform.at_edge(old_x_)) chain.random.note_underflow();
}

void Line::set(double x, double partner) const {
  *x_ = periodic_ ? std::remainder(x, 2 * pi) : x;
  if (partner_ != nullptr) *partner_ = partner;
  if (mirror_ != nullptr) *mirror_ = x;
}

double Line::place(double y) const {
  const density::IntervalTransform transform(as_is_ || discrete_ ? Interval() : support_);
  set(old_x_, old_partner_);
  if (y == start_) return transform.log_jacobian(y);
  const double x = discrete_ ? old_x_ + std::floor(y) : transform.constrain(y);
  const double partner = partner_ == nullptr ? 0
                         : discrete_         ? old_partner_ - std::floor(y)
                                             : transform.constrain(-y);
  const bool inside = discrete_             ? support_.contains(x) && std::abs(x) <= largest_int
                      : partner_ != nullptr ? x > 0 && partner > 0
                                            : density::IntervalTransform(support_).holds(x);
  if (!inside) return -infinity;
  set(x, partner);
  return transform.log_jacobian(y);
}

}  // namespace hunch::inference::mcmc
