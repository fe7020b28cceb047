// Dual numbers, to differentiate a continued fraction. Boost's autodiff would bring in all of Boost.Math.
#pragma once

namespace hunch::stdlib {

struct Dual {
  // NOLINTNEXTLINE(google-explicit-constructor): numbers mix with duals
  Dual(double x, double dx = 0) : value(x), slope(dx) {}

  double log_slope() const { return slope / value; }

  friend Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  friend Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  friend Dual operator*(Dual a, Dual b) { return {a.value * b.value, a.slope * b.value + a.value * b.slope}; }
  friend Dual operator/(Dual a, Dual b) {
    const double ratio = a.value / b.value;
    return {ratio, (a.slope - ratio * b.slope) / b.value};
  }

  double value;
  double slope;
};

}  // namespace hunch::stdlib
