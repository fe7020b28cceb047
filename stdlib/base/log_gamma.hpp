// log |Γ(x)|: the one special function that the vector kernels fall back on.
#pragma once

#include <cmath>

namespace hunch::stdlib {

inline double log_gamma(double x) {
  int sign = 0;
  return ::lgamma_r(x, &sign);  // std::lgamma writes a global
}

}  // namespace hunch::stdlib
