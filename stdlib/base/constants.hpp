// Constants of mathematics, and the limits of a double.
#pragma once

#include <limits>

namespace hunch {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double largest_real = std::numeric_limits<double>::max();
constexpr double smallest_real = std::numeric_limits<double>::min();
/// An int is stored in a double, which holds every whole number up to this one exactly.
constexpr double largest_int = 9007199254740991.0;

constexpr double pi = 3.141592653589793238;
constexpr double log_pi = 1.144729885849400174;
constexpr double log_two = 0.693147180559945309;
constexpr double log_sqrt_two_pi = 0.918938533204672742;

}  // namespace hunch
