// The operations of a Batch, each one kernel.
#include "stdlib/math/batch.hpp"

#include <functional>

#include "stdlib/base/mills_ratio.hpp"
#include "stdlib/math/special.hpp"

namespace hunch::stdlib {
namespace {

using simd::Binary;
using simd::Unary;

Batch map(Unary op, double (*scalar)(double), const Batch& x) {
  if (x.lanes() == 0) return scalar(x[0]);
  return {x.lanes(), [&](double* out) { simd::apply(op, x.input(), out, x.lanes()); }};
}

template <class Scalar>
Batch map(Binary op, Scalar scalar, const Batch& a, const Batch& b) {
  const std::size_t n = std::max(a.lanes(), b.lanes());
  if (n == 0) return static_cast<double>(scalar(a[0], b[0]));
  return {n, [&](double* out) { simd::apply(op, a.input(), b.input(), out, n); }};
}

using ScalarBinary = double (*)(double, double);

}  // namespace

Batch operator+(const Batch& a, const Batch& b) { return map(Binary::add, std::plus(), a, b); }
Batch operator-(const Batch& a, const Batch& b) { return map(Binary::subtract, std::minus(), a, b); }
Batch operator*(const Batch& a, const Batch& b) { return map(Binary::multiply, std::multiplies(), a, b); }
Batch operator/(const Batch& a, const Batch& b) { return map(Binary::divide, std::divides(), a, b); }
Batch operator<(const Batch& a, const Batch& b) { return map(Binary::less, std::less(), a, b); }
Batch operator<=(const Batch& a, const Batch& b) { return map(Binary::less_equal, std::less_equal(), a, b); }
Batch operator==(const Batch& a, const Batch& b) { return map(Binary::equal, std::equal_to(), a, b); }
Batch operator!=(const Batch& a, const Batch& b) { return map(Binary::not_equal, std::not_equal_to(), a, b); }
Batch operator||(const Batch& a, const Batch& b) { return maximum(a, b); }
Batch minimum(const Batch& a, const Batch& b) { return map<ScalarBinary>(Binary::minimum, minimum, a, b); }
Batch maximum(const Batch& a, const Batch& b) { return map<ScalarBinary>(Binary::maximum, maximum, a, b); }

Batch operator-(const Batch& x) { return -1.0 * x; }
Batch abs(const Batch& x) { return map(Unary::abs, std::abs, x); }
Batch sqrt(const Batch& x) { return map(Unary::sqrt, std::sqrt, x); }
Batch exp(const Batch& x) { return map(Unary::exp, std::exp, x); }
Batch expm1(const Batch& x) { return map(Unary::expm1, std::expm1, x); }
Batch log(const Batch& x) { return map(Unary::log, std::log, x); }
Batch log1p(const Batch& x) { return map(Unary::log1p, std::log1p, x); }
Batch floor(const Batch& x) { return map(Unary::floor, std::floor, x); }

Batch sin(const Batch& x) { return map(Unary::sin, std::sin, x); }
Batch cos(const Batch& x) { return map(Unary::cos, std::cos, x); }
Batch atan(const Batch& x) { return map(Unary::atan, std::atan, x); }
Batch log_gamma(const Batch& x) { return map(Unary::log_gamma, log_gamma, x); }
Batch mills_ratio(const Batch& t) { return map(Unary::mills_ratio, mills_ratio, t); }

Batch select(const Batch& condition, const Batch& a, const Batch& b) {
  const std::size_t n = condition.lanes();
  if (n == 0) return condition[0] != 0 ? a : b;
  return {n, [&](double* out) { simd::select(condition.input(), a.input(), b.input(), out, n); }};
}

bool all_within(const Batch& x, double lower, double upper) {
  return x.lanes() == 0 ? all_within(x[0], lower, upper)
                        : simd::all_within(x.data(), x.lanes(), lower, upper);
}

}  // namespace hunch::stdlib
