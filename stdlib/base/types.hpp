// Kinds, shapes, intervals and domains.
#pragma once

#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "stdlib/base/constants.hpp"

namespace hunch {

/// Every value is stored as a double: a bool as 0 or 1, a state as its position from 1.
/// Each of the first three kinds promotes to the next.
enum class Kind { boolean, integer, real, state };

/// The extent of each axis. Arrays are stored row by row.
using Shape = std::vector<std::size_t>;

/// Saturates instead of overflowing.
std::size_t size_of(const Shape& shape);
/// "[2, 3]"
std::string to_string(const Shape& shape);
/// "[2,1]": how results name an element. Empty for a scalar.
std::string element_suffix(const Shape& shape, std::size_t element);

/// A closed interval.
struct Interval {
  double lower = -infinity;
  double upper = infinity;

  /// With each bound that is NaN left open.
  Interval or_open() const { return {std::fmax(lower, -infinity), std::fmin(upper, infinity)}; }
  constexpr bool contains(double x) const { return x >= lower && x <= upper; }
};

/// The values that a parameter may take.
struct Domain {
  Interval values;
  std::string_view description;

  /// "the sd of normal must be positive, but is -1"
  std::string complaint(std::string_view subject, double value) const;
};

namespace domains {
constexpr Domain number{{}, "a number"};
constexpr Domain finite{{-largest_real, largest_real}, "finite"};
constexpr Domain positive{{5e-324, largest_real}, "positive"};
constexpr Domain non_negative{{0, largest_real}, "at least 0"};
constexpr Domain probability{{0, 1}, "between 0 and 1"};
constexpr Domain positive_probability{{5e-324, 1}, "above 0 and at most 1"};
}  // namespace domains

}  // namespace hunch
