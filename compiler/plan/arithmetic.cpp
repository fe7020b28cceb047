// Matrix products, measures of distributions, and the complaints about ints.
#include "compiler/plan/arithmetic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace hunch::plan {

std::string int_complaint(std::string_view operation, double result) {
  if (!std::isnan(result))
    return fmt::format("integer overflow: '{}' gives {:.6g}, and ints end at 2^53 - 1", operation, result);
  return operation == "%" ? "the remainder of a division by 0"
                          : fmt::format("'{}' of a value that is not a number (NaN)", operation);
}

void multiply(MatrixProduct sizes, const double* left, const double* right, double* out) {
  for (std::size_t i = 0; i < sizes.rows; ++i) {
    const double* row = left + i * sizes.inner;
    if (sizes.columns == 1) {
      out[i] = simd::dot(row, right, sizes.inner);
      continue;
    }
    double* total = out + i * sizes.columns;
    std::fill_n(total, sizes.columns, 0.0);
    for (std::size_t k = 0; k < sizes.inner; ++k)
      simd::add_product({row + k, false}, {right + k * sizes.columns, true}, total, sizes.columns);
  }
}

double measure(const stdlib::Distribution& distribution, ir::Measure what, stdlib::Column x,
               stdlib::Arguments arguments) {
  using stdlib::Tail;
  double result = x.at(0);
  if (std::isnan(result)) return result;
  if (what == ir::Measure::cdf) return std::exp(distribution.log_tail(Tail::lower, result, arguments));
  if (what == ir::Measure::quantile) {
    const bool upper = result > 0.5 && !distribution.signature().discrete();
    return upper ? distribution.quantile(Tail::upper, std::log1p(-result), arguments)
                 : distribution.quantile(Tail::lower, std::log(result), arguments);
  }
  distribution.log_density(x, arguments, &result, 1);
  return result;
}

}  // namespace hunch::plan
