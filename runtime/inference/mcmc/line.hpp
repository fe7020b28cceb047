// The line along which one scalar moves, whatever its support.
#pragma once

#include "runtime/density/interval_transform.hpp"
#include "runtime/inference/mcmc/chain.hpp"

namespace hunch::inference::mcmc {

/// One line through the present state, along which one component of a site moves.
///
/// For a real, the line is its unconstrained value. For a proportion of a simplex, it is the logit of its
/// share of what it holds together with a random other. For an int, it is the distance from the present
/// value, rounded down; a count of a multinomial takes that from a random other. An element of a symmetric
/// matrix moves with its mirror image. An angle moves on its circle, cut open at a random place.
class Line {
 public:
  /// With `as_is`, the line of a real is its own value.
  Line(Chain& chain, Site site, std::uint32_t component, bool as_is = false);

  double start() const { return start_; }
  bool is_discrete() const { return discrete_; }
  /// The points that the line can have.
  Interval extent() const {
    return discrete_ ? Interval{support_.lower - old_x_, support_.upper - old_x_}
           : as_is_  ? support_
                     : Interval();
  }

  /// Sets the site to the point y, and returns log |dx/dy|. If there is no such point, it sets the start and
  /// returns -∞.
  double place(double y) const;

 private:
  void set(double x, double partner) const;

  double* x_;
  double* partner_ = nullptr;
  double* mirror_ = nullptr;
  double old_x_;
  double old_partner_ = 0;
  bool discrete_;
  bool as_is_;
  bool periodic_ = false;
  Interval support_;
  double start_ = 0;
};

}  // namespace hunch::inference::mcmc
