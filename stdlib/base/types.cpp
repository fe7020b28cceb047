// Sizes and names of shapes, and the complaint about a value outside its domain.
#include "stdlib/base/types.hpp"

#include <fmt/format.h>

#include <cmath>

namespace hunch {

std::size_t size_of(const Shape& shape) {
  std::size_t size = 1;
  for (const std::size_t extent : shape) {
    if (__builtin_mul_overflow(size, extent, &size)) size = std::numeric_limits<std::size_t>::max();
  }
  return size;
}

std::string to_string(const Shape& shape) { return fmt::format("[{}]", fmt::join(shape, ", ")); }

std::string element_suffix(const Shape& shape, std::size_t element) {
  if (shape.empty()) return {};
  Shape index(shape.size());
  for (std::size_t axis = shape.size(); axis-- > 0; element /= shape[axis])
    index[axis] = element % shape[axis] + 1;
  return fmt::format("[{}]", fmt::join(index, ","));
}

std::string Domain::complaint(std::string_view subject, double value) const {
  if (std::isnan(value)) return fmt::format("{} is not a number (NaN)", subject);
  return fmt::format("{} must be {}, but is {}", subject, std::isinf(value) ? "finite" : description, value);
}

}  // namespace hunch
