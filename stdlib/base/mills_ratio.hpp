// Mills' ratio P(Z > t) / φ(t) of a standard normal, as scalar code and vector kernels share it.
#pragma once

#include <array>

namespace hunch::stdlib {

/// (t + 5) times the ratio is a polynomial in y = (t - 5) / (t + 5), to 10⁻¹⁵ for all t ≥ 0. It is the
/// Chebyshev interpolant on -1 ≤ y ≤ 1, with the highest power first.
constexpr double mills_centre = 5;
constexpr std::array mills_polynomial{
    -3.5573872689803867e-10, -1.9658975117262993e-09, 3.314020668482012e-09, 2.3233082810126316e-08,
    -1.7716963082651302e-08, -1.6895078588786814e-07, 9.714014063729512e-08, 1.0865133209531299e-06,
    -8.364769829555506e-07,  -6.940506858753588e-06,  9.975019887056722e-06, 4.1812674011026156e-05,
    -0.00012473575030704642, -0.00014883252059344195, 0.0013658591836822514, -0.001999962068763271,
    -0.007503282824110726,   0.05212550242204108,     -0.17325473408686237,  0.4136447157321585,
    -0.7859110755465564,     1.2415470615738775,      -1.66786659518896,     1.9280810471531575};

/// For t ≥ 0.
inline double mills_ratio(double t) {
  const double inverse = 1 / (t + mills_centre);
  const double y = 1 - 2 * mills_centre * inverse;
  double total = 0;
  for (const double c : mills_polynomial) total = total * y + c;
  return total * inverse;
}

}  // namespace hunch::stdlib
