// Matrix products, measures of distributions, and the complaints about ints.
#include "compiler/plan/arithmetic.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "stdlib/base/assertion.hpp"

namespace hunch::plan {

using stdlib::Tail;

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

void measure(const stdlib::Distribution& distribution, ir::Measure what, stdlib::Column x,
             stdlib::Arguments arguments, double* out, std::size_t count) {
  switch (what) {
    case ir::Measure::log_density: return distribution.log_density(x, arguments, out, count);
    case ir::Measure::log_cdf: return distribution.log_tails(Tail::lower, x, arguments, out, count);
    case ir::Measure::log_ccdf: return distribution.log_tails(Tail::upper, x, arguments, out, count);
    case ir::Measure::cdf:
      distribution.log_tails(Tail::lower, x, arguments, out, count);
      for (std::size_t i = 0; i < count; ++i) out[i] = std::exp(out[i]);
      return;
    case ir::Measure::quantile:
      for (std::size_t i = 0; i < count; ++i) out[i] = distribution.inverse_cdf(x.at(i), arguments.from(i));
  }
}

double measure(const stdlib::Distribution& distribution, ir::Measure what, stdlib::Column x,
               stdlib::Arguments arguments) {
  double result = x.at(0);
  if (!std::isnan(result)) measure(distribution, what, x, arguments, &result, 1);
  return result;
}

stdlib::Symbol measure(const stdlib::Distribution& distribution, ir::Measure what, const stdlib::Blocks& x,
                       std::span<const stdlib::Blocks> arguments) {
  switch (what) {
    case ir::Measure::log_density: return distribution.trace(x, arguments);
    case ir::Measure::log_cdf: return distribution.trace_tail(Tail::lower, x, arguments);
    case ir::Measure::log_ccdf: return distribution.trace_tail(Tail::upper, x, arguments);
    case ir::Measure::cdf: return exp(distribution.trace_tail(Tail::lower, x, arguments));
    case ir::Measure::quantile: return distribution.trace_inverse_cdf(x, arguments);
  }
  broken_invariant("a measure of a distribution is unknown");
}

}  // namespace hunch::plan
