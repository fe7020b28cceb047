// The vector type of formulas.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "stdlib/simd/kernels.hpp"

namespace hunch::stdlib {

/// Many lanes of a real, with the arithmetic of one. A formula written as a template over `double` and
/// `Batch` is both the scalar and the vector kernel. What is the same in every lane is computed once.
class Batch {
 public:
  static constexpr std::size_t capacity = 256;

  Batch(double value) { own_[0] = value; }  // NOLINT(google-explicit-constructor): numbers mix with batches
  /// Borrows the input.
  Batch(simd::Input input, std::size_t n) : lanes_(input.varies ? n : 0), borrowed_(input.data) {}
  /// `fill(out)` writes the n lanes.
  template <class Fill>
  Batch(std::size_t n, Fill fill) : lanes_(n) {
    fill(own_.data());
  }
  Batch(const Batch& other) { *this = other; }
  Batch& operator=(const Batch& other) {
    if (this == &other) return *this;
    lanes_ = other.lanes_;
    borrowed_ = other.borrowed_;
    if (borrowed_ == nullptr) std::copy_n(other.own_.data(), std::max<std::size_t>(lanes_, 1), own_.data());
    return *this;
  }
  ~Batch() = default;

  /// 0 when one value stands for all lanes.
  std::size_t lanes() const { return lanes_; }
  const double* data() const { return borrowed_ != nullptr ? borrowed_ : own_.data(); }
  simd::Input input() const { return {data(), lanes_ != 0}; }
  double operator[](std::size_t lane) const { return data()[lanes_ != 0 ? lane : 0]; }
  void store(double* out, std::size_t n) const { simd::apply(simd::Unary::copy, input(), out, n); }

 private:
  std::size_t lanes_ = 0;
  const double* borrowed_ = nullptr;
  alignas(64) std::array<double, capacity> own_;
};

Batch operator+(const Batch& a, const Batch& b);
Batch operator-(const Batch& a, const Batch& b);
Batch operator*(const Batch& a, const Batch& b);
Batch operator/(const Batch& a, const Batch& b);
Batch operator<(const Batch& a, const Batch& b);
Batch operator<=(const Batch& a, const Batch& b);
Batch operator==(const Batch& a, const Batch& b);
Batch operator!=(const Batch& a, const Batch& b);
Batch operator-(const Batch& x);
inline Batch operator>(const Batch& a, const Batch& b) { return b < a; }
inline Batch operator>=(const Batch& a, const Batch& b) { return b <= a; }
inline Batch operator!(const Batch& x) { return x == 0.0; }
inline Batch operator&&(const Batch& a, const Batch& b) { return a * b; }
Batch operator||(const Batch& a, const Batch& b);

Batch minimum(const Batch& a, const Batch& b);
Batch maximum(const Batch& a, const Batch& b);
Batch select(const Batch& condition, const Batch& a, const Batch& b);
Batch abs(const Batch& x);
Batch sqrt(const Batch& x);
Batch exp(const Batch& x);
Batch expm1(const Batch& x);
Batch log(const Batch& x);
Batch log1p(const Batch& x);
Batch floor(const Batch& x);
Batch sin(const Batch& x);
Batch cos(const Batch& x);
Batch atan(const Batch& x);
Batch log_gamma(const Batch& x);
Batch mills_ratio(const Batch& t);
bool all_within(const Batch& x, double lower, double upper);

using std::abs, std::sqrt, std::exp, std::expm1, std::log, std::log1p, std::floor, std::sin, std::cos,
    std::atan;
inline double minimum(double a, double b) { return a < b || std::isnan(a) ? a : b; }
inline double maximum(double a, double b) { return a > b || std::isnan(a) ? a : b; }
inline double select(bool condition, double a, double b) { return condition ? a : b; }
inline bool all_within(double x, double lower, double upper) { return x >= lower && x <= upper; }

template <class R>
bool any(const R& condition) {
  return !all_within(condition, 0, 0);
}

/// Applies a function that has no vector form.
template <class F, class... Rest>
double each(F f, double first, Rest... rest) {
  return f(first, rest...);
}
template <class F, class... Rest>
Batch each(F f, const Batch& first, const Rest&... rest) {
  const std::size_t n = std::max({first.lanes(), rest.lanes()...});
  if (n == 0) return f(first[0], rest[0]...);
  return Batch(n, [&](double* out) {
    for (std::size_t i = 0; i < n; ++i) out[i] = f(first[i], rest[i]...);
  });
}

/// `usual`, but f(arguments…) in the lanes where `unusual` holds: for rare cases that need scalar code.
template <class F, class... Arguments>
double patch(double usual, bool unusual, F f, Arguments... arguments) {
  return unusual ? f(arguments...) : usual;
}
template <class F, class... Arguments>
Batch patch(const Batch& usual, const Batch& unusual, F f, const Arguments&... arguments) {
  if (!any(unusual)) return usual;
  const auto choose = [&](double value, double flag, auto... lane) { return flag != 0 ? f(lane...) : value; };
  return each(choose, usual, unusual, arguments...);
}

}  // namespace hunch::stdlib
