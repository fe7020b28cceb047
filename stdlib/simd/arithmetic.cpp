// The kernels of arithmetic, and of sums.
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "stdlib/base/constants.hpp"
#include "stdlib/base/log_gamma.hpp"
#include "stdlib/simd/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stdlib/simd/arithmetic.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include "stdlib/simd/functions_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hunch::simd::HWY_NAMESPACE {

HWY_INLINE Vector load_tail(const double* x, std::size_t n, double padding) {
#if HWY_TARGET <= HWY_AVX2 && !HWY_MEM_OPS_MIGHT_FAULT
  const auto first = hn::FirstN(d, n);
  return hn::IfThenElse(first, hn::MaskedLoad(first, d, x), hn::Set(d, padding));
#else
  std::array<double, width> lanes;
  for (std::size_t i = 0; i < width; ++i) lanes[i] = i < n ? x[i] : padding;
  return hn::LoadU(d, lanes.data());
#endif
}

HWY_INLINE void store_tail(Vector v, double* out, std::size_t n) {
#if HWY_TARGET <= HWY_AVX2 && !HWY_MEM_OPS_MIGHT_FAULT
  hn::BlendedStore(v, hn::FirstN(d, n), d, out);
#else
  std::array<double, width> lanes;
  hn::StoreU(v, d, lanes.data());
  std::copy_n(lanes.data(), n, out);
#endif
}

/// Reads a span and a repeated value alike, with no branch in the loop.
class Reader {
 public:
  HWY_INLINE explicit Reader(Input input)
      : data_(input.varies ? input.data : repeated_.data()), mask_(input.varies ? ~std::size_t{0} : 0) {
    hn::StoreU(hn::Set(d, *input.data), d, repeated_.data());
  }
  HWY_INLINE Vector at(std::size_t i) const { return hn::LoadU(d, data_ + (i & mask_)); }
  HWY_INLINE Vector tail(std::size_t i, std::size_t n) const { return load_tail(data_ + (i & mask_), n, 1); }

 private:
  std::array<double, width> repeated_;
  const double* data_;
  std::size_t mask_;
};

template <class F, class... Readers>
HWY_INLINE void transform(double* out, std::size_t n, F f, const Readers&... in) {
  std::size_t i = 0;
#pragma GCC unroll 2
  for (; i + width <= n; i += width) hn::StoreU(f(in.at(i)...), d, out + i);
  if (i < n) store_tail(f(in.tail(i, n - i)...), out + i, n - i);
}

void apply_unary(Unary op, Input input, double* out, std::size_t n) {
  if (n == 0) return;
  const Reader in(input);
  const auto run = [&](auto f) HWY_ATTR { transform(out, n, f, in); };
  switch (op) {
    case Unary::copy: return run([](Vector x) HWY_ATTR { return x; });
    case Unary::negate: return run([](Vector x) HWY_ATTR { return hn::Neg(x); });
    case Unary::abs: return run([](Vector x) HWY_ATTR { return hn::Abs(x); });
    case Unary::sqrt: return run([](Vector x) HWY_ATTR { return hn::Sqrt(x); });
    case Unary::exp: return run([](Vector x) HWY_ATTR { return exp_of(x); });
    case Unary::expm1: return run([](Vector x) HWY_ATTR { return expm1_of(x); });
    case Unary::log: return run([](Vector x) HWY_ATTR { return log_of(x); });
    case Unary::log1p: return run([](Vector x) HWY_ATTR { return log1p_of(x); });
    case Unary::floor: return run([](Vector x) HWY_ATTR { return hn::Floor(x); });
    case Unary::sin: return run([](Vector x) HWY_ATTR { return sin_of(x); });
    case Unary::cos: return run([](Vector x) HWY_ATTR { return cos_of(x); });
    case Unary::atan: return run([](Vector x) HWY_ATTR { return atan_of(x); });
    case Unary::log_gamma: return run([](Vector x) HWY_ATTR { return log_gamma_of(x); });
    case Unary::mills_ratio: return run([](Vector x) HWY_ATTR { return mills_ratio_of(x); });
  }
}

void apply_binary(Binary op, Input left, Input right, double* out, std::size_t n) {
  if (n == 0) return;
  const Reader first(left);
  const Reader second(right);
  const auto run = [&](auto f) HWY_ATTR { transform(out, n, f, first, second); };
  using V = Vector;
  switch (op) {
    case Binary::add: return run([](V a, V b) HWY_ATTR { return hn::Add(a, b); });
    case Binary::subtract: return run([](V a, V b) HWY_ATTR { return hn::Sub(a, b); });
    case Binary::multiply: return run([](V a, V b) HWY_ATTR { return hn::Mul(a, b); });
    case Binary::divide: return run([](V a, V b) HWY_ATTR { return hn::Div(a, b); });
    case Binary::minimum: return run([](V a, V b) HWY_ATTR { return unless_nan(a, b, hn::Min(a, b)); });
    case Binary::maximum: return run([](V a, V b) HWY_ATTR { return unless_nan(a, b, hn::Max(a, b)); });
    case Binary::less: return run([](V a, V b) HWY_ATTR { return as_number(hn::Lt(a, b)); });
    case Binary::less_equal: return run([](V a, V b) HWY_ATTR { return as_number(hn::Le(a, b)); });
    case Binary::equal: return run([](V a, V b) HWY_ATTR { return as_number(hn::Eq(a, b)); });
    case Binary::not_equal: return run([](V a, V b) HWY_ATTR { return as_number(hn::Not(hn::Eq(a, b))); });
  }
}

void select_lanes(Input condition, Input a, Input b, double* out, std::size_t n) {
  if (n == 0) return;
  const auto choose = [](Vector c, Vector x, Vector y)
                          HWY_ATTR { return hn::IfThenElse(hn::Eq(c, hn::Zero(d)), y, x); };
  transform(out, n, choose, Reader(condition), Reader(a), Reader(b));
}

void add_product_lanes(Input a, Input b, double* total, std::size_t n) {
  if (n == 0) return;
  const auto fused = [](Vector x, Vector y, Vector t) HWY_ATTR { return hn::MulAdd(x, y, t); };
  transform(total, n, fused, Reader(a), Reader(b), Reader({total, true}));
}

void count_up_lanes(const double* u, Input mass, Input start, Input slope, double* out, std::size_t n) {
  const auto walk = [](Vector rest, Vector term, Vector factor, Vector fall) HWY_ATTR {
    Vector count = hn::Zero(d);
    rest = hn::Sub(rest, term);
    for (int k = 1;; ++k) {
      const auto open = hn::And(hn::Gt(rest, hn::Zero(d)), hn::Gt(term, hn::Zero(d)));
      if (hn::AllFalse(d, open)) break;
      count = hn::Add(count, as_number(open));
      term = hn::IfThenElseZero(open, hn::Mul(term, hn::Mul(factor, hn::Set(d, 1.0 / k))));
      factor = hn::Sub(factor, fall);
      rest = hn::Sub(rest, term);
    }
    return hn::IfThenElse(hn::Gt(rest, hn::Zero(d)), hn::NaN(d), count);
  };
  if (n > 0) transform(out, n, walk, Reader({u, true}), Reader(mass), Reader(start), Reader(slope));
}

/// Calls `f` on each vector of the spans, the last one filled up with `padding`.
template <class F, class... Spans>
HWY_INLINE void visit(std::size_t n, double padding, F f, Spans... spans) {
  std::size_t i = 0;
#pragma GCC unroll 4
  for (; i + width <= n; i += width) f(hn::LoadU(d, spans + i)...);
  if (i < n) f(load_tail(spans + i, n - i, padding)...);
}

void gather_lanes(const double* array, const double* indices, std::size_t size, double first, double* out,
                  std::size_t n) {
  constexpr std::size_t short_array = 4;
  const auto choose = [&](Vector index) HWY_ATTR {
    Vector found = hn::Set(d, array[0]);
    for (std::size_t k = 1; k < size; ++k)
      found = hn::IfThenElse(hn::Eq(index, hn::Set(d, first + static_cast<double>(k))), hn::Set(d, array[k]),
                             found);
    return found;
  };
  if (size <= short_array) return transform(out, n, choose, Reader({indices, true}));
  for (std::size_t i = 0; i < n; ++i) out[i] = array[static_cast<std::int32_t>(indices[i] - first)];
}

/// total = f(total, vectors of the spans), in four totals that do not wait for each other. `join` merges two.
template <class F, class Join, class... Spans>
HWY_INLINE Vector fold(std::size_t n, double neutral, F f, Join join, Spans... spans) {
  Vector total = hn::Set(d, neutral);
  std::size_t i = 0;
  if (n >= 8 * width) {
    std::array<Vector, 4> totals{total, total, total, total};
    for (; i + 4 * width <= n; i += 4 * width) {
      for (std::size_t k = 0; k < 4; ++k) totals[k] = f(totals[k], hn::LoadU(d, spans + i + k * width)...);
    }
    total = join(join(totals[0], totals[1]), join(totals[2], totals[3]));
  }
  const auto step = [&](auto... vectors) HWY_ATTR { total = f(total, vectors...); };
  visit(n - i, neutral, step, (spans + i)...);
  return total;
}

double sum_lanes(const double* x, std::size_t n) {
  const auto add = [](Vector a, Vector b) HWY_ATTR { return hn::Add(a, b); };
  return total_of(fold(n, 0, add, add, x));
}

double dot_lanes(const double* a, const double* b, std::size_t n) {
  const auto add = [](Vector x, Vector y) HWY_ATTR { return hn::Add(x, y); };
  const auto add_product = [](Vector total, Vector x, Vector y) HWY_ATTR { return hn::MulAdd(x, y, total); };
  return total_of(fold(n, 0, add_product, add, a, b));
}

double largest_lane(const double* x, std::size_t n) {
  const auto larger = [](Vector a, Vector b) HWY_ATTR { return hn::Max(a, b); };
  return hn::GetLane(hn::MaxOfLanes(d, fold(n, -infinity, larger, larger, x)));
}

bool all_lanes_within(const double* x, std::size_t n, double lower, double upper) {
  auto all = hn::FirstN(d, width);
  const auto test = [&](Vector v) HWY_ATTR { all = hn::And(all, within(v, lower, upper)); };
  visit(n, lower, test, x);
  return hn::AllTrue(d, all);
}

/// Two totals take turns, so that a step does not wait for the one before.
class ProductSum {
 public:
  HWY_INLINE ProductSum() : next_(hn::Zero(d)), last_(hn::Zero(d)) {}
  HWY_INLINE void add(Vector a, Vector b) {
    const Vector sum = hn::MulAdd(a, b, next_);
    next_ = last_;
    last_ = sum;
  }
  HWY_INLINE double total() const { return total_of(hn::Add(next_, last_)); }

 private:
  Vector next_;
  Vector last_;
};

WeightedSums weighted_lane_sums(const double* x, const double* w, double total_weight, std::size_t n) {
  // Deviations from a draw, so that a constant has exactly its value as mean. One of next to no weight could
  // lie so far out that it cancels all digits of the others.
  const double least = 0.5 * total_weight / static_cast<double>(n);
  const double* first = std::find_if(w, w + n, [least](double weight) { return weight > least; });
  const double origin = first != w + n && std::isfinite(x[first - w]) ? x[first - w] : 0;
  const Vector zero = hn::Zero(d);
  ProductSum w_d;
  ProductSum w_abs_x;
  const auto first_pass = [&](Vector value, Vector weight) HWY_ATTR {
    const Vector kept = hn::IfThenElseZero(hn::Gt(weight, zero), value);
    w_d.add(weight, hn::Sub(kept, hn::Set(d, origin)));
    w_abs_x.add(weight, hn::Abs(kept));
  };
  visit(n, 0, first_pass, x, w);
  const double mean = origin + w_d.total() / total_weight;

  ProductSum w_dd;
  ProductSum ww_d;
  ProductSum ww_dd;
  const auto second_pass = [&](Vector value, Vector weight) HWY_ATTR {
    const Vector deviation = hn::IfThenElseZero(hn::Gt(weight, zero), hn::Sub(value, hn::Set(d, mean)));
    const Vector weighted = hn::Mul(weight, deviation);
    w_dd.add(weighted, deviation);
    ww_d.add(weighted, weight);
    ww_dd.add(weighted, weighted);
  };
  visit(n, 0, second_pass, x, w);
  return {mean, w_abs_x.total(), w_dd.total(), ww_d.total(), ww_dd.total()};
}

}  // namespace hunch::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hunch::simd {

HWY_EXPORT(apply_unary);
HWY_EXPORT(apply_binary);
HWY_EXPORT(select_lanes);
HWY_EXPORT(add_product_lanes);
HWY_EXPORT(gather_lanes);
HWY_EXPORT(sum_lanes);
HWY_EXPORT(count_up_lanes);
HWY_EXPORT(dot_lanes);
HWY_EXPORT(largest_lane);
HWY_EXPORT(all_lanes_within);
HWY_EXPORT(weighted_lane_sums);

void apply(Unary op, Input x, double* out, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(apply_unary)(op, x, out, n);
}
void apply(Binary op, Input a, Input b, double* out, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(apply_binary)(op, a, b, out, n);
}
void select(Input condition, Input a, Input b, double* out, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(select_lanes)(condition, a, b, out, n);
}
void add_product(Input a, Input b, double* total, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(add_product_lanes)(a, b, total, n);
}
void count_up(const double* u, Input mass, Input start, Input slope, double* out, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(count_up_lanes)(u, mass, start, slope, out, n);
}
void gather(std::span<const double> array, const double* indices, double first, double* out, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(gather_lanes)(array.data(), indices, array.size(), first, out, n);
}
double sum(const double* x, std::size_t n) { return HWY_DYNAMIC_DISPATCH(sum_lanes)(x, n); }
double dot(const double* a, const double* b, std::size_t n) {
  return HWY_DYNAMIC_DISPATCH(dot_lanes)(a, b, n);
}
double largest(const double* x, std::size_t n) { return HWY_DYNAMIC_DISPATCH(largest_lane)(x, n); }
bool all_within(const double* x, std::size_t n, double lower, double upper) {
  return HWY_DYNAMIC_DISPATCH(all_lanes_within)(x, n, lower, upper);
}
WeightedSums weighted_sums(const double* x, const double* w, double total_weight, std::size_t n) {
  return HWY_DYNAMIC_DISPATCH(weighted_lane_sums)(x, w, total_weight, n);
}

}  // namespace hunch::simd
#endif
