// The interpreter of straight-line steps.
#include "stdlib/simd/steps.hpp"

#include <hwy/cache_control.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stdlib/simd/steps.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include "stdlib/simd/functions_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hunch::simd::HWY_NAMESPACE {

/// One chunk of a step.
struct Operands {
  double* out;
  std::array<const double*, 3> in;
  unsigned spans;
  std::size_t n;
};

struct Spanned {
  const double* data;
  HWY_INLINE Vector at(std::size_t i) const { return hn::LoadU(d, data + i); }
};
struct Repeated {
  Vector value;
  HWY_INLINE Vector at(std::size_t /*i*/) const { return value; }
};

/// A loop for each way in which the inputs can be spans or scalars.
template <std::size_t Arity, class F, class... Inputs>
HWY_INLINE void map(const Operands& x, F f, Inputs... inputs) {
  constexpr std::size_t next = sizeof...(Inputs);
  if constexpr (next < Arity) {
    if ((x.spans >> next & 1U) != 0) return map<Arity>(x, f, inputs..., Spanned{x.in[next]});
    map<Arity>(x, f, inputs..., Repeated{hn::Set(d, *x.in[next])});
  } else {
    double* const out = x.out;
    constexpr std::size_t stride = std::min(2 * width, step_padding);
    for (std::size_t i = 0, n = x.n; i < n; i += stride) {
      for (std::size_t j = i; j < i + stride; j += width) hn::StoreU(f(inputs.at(j)...), d, out + j);
    }
  }
}

HWY_INLINE Vector load_or(const double* x, std::size_t count, double padding) {
  return hn::IfThenElse(hn::FirstN(d, count), hn::LoadU(d, x), hn::Set(d, padding));
}

/// What lies past the end must not send it down a slow path.
template <class F>
HWY_INLINE void map_function(const Operands& x, F f) {
  const double* const in = x.in[0];
  double* const out = x.out;
  for (std::size_t i = 0, n = x.n; i < n; i += width)
    hn::StoreU(f(i + width <= n ? hn::LoadU(d, in + i) : load_or(in + i, n - i, 1)), d, out + i);
}

/// Σ a · b, in four sums that do not wait for each other.
template <class B>
HWY_INLINE double dot_of(const double* a, B b, std::size_t n) {
  std::array<Vector, 4> sums{hn::Zero(d), hn::Zero(d), hn::Zero(d), hn::Zero(d)};
  std::size_t i = 0;
  for (; i + 4 * width <= n; i += 4 * width) {
    for (std::size_t k = 0; k < 4; ++k)
      sums[k] = hn::MulAdd(hn::LoadU(d, a + i + k * width), b.at(i + k * width), sums[k]);
  }
  for (; i + width <= n; i += width) sums[0] = hn::MulAdd(hn::LoadU(d, a + i), b.at(i), sums[0]);
  if (i < n)
    sums[1] =
        hn::Add(sums[1], hn::IfThenElseZero(hn::FirstN(d, n - i), hn::Mul(hn::LoadU(d, a + i), b.at(i))));
  return total_of(hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3])));
}

/// The log of the product of the mantissas, plus the exponents.
HWY_INLINE double sum_of_logs(const double* x, std::size_t n) {
  const hn::RebindToUnsigned<Tag> bits;
  Vector product = hn::Set(d, 1);
  auto exponents = hn::Zero(bits);
  auto usual = hn::FirstN(d, width);
  std::size_t i = 0;
  for (; i < n; i += width) {
    const Vector v = i + width <= n ? hn::LoadU(d, x + i) : load_or(x + i, n - i, 1);
    usual = hn::And(usual, within(v, smallest_real, largest_real));
    exponents = hn::Add(exponents, hn::ShiftRight<52>(hn::BitCast(bits, v)));
    const Vector fraction = hn::And(v, hn::BitCast(d, hn::Set(bits, (std::uint64_t{1} << 52U) - 1)));
    product = hn::Mul(product, hn::Or(fraction, hn::Set(d, 1)));
  }
  double total = 0;
  if (!hn::AllTrue(d, usual)) {
    for (i = 0; i < n; ++i) total += std::log(x[i]);
    return total;
  }
  std::array<double, width> lanes;
  hn::StoreU(product, d, lanes.data());
  total = 1;
  for (const double lane : lanes) total *= lane;
  const auto exponent = static_cast<std::int64_t>(hn::GetLane(hn::SumOfLanes(bits, exponents)) - 1023 * i);
  return std::log(total) + log_two * static_cast<double>(exponent);
}

HWY_NOINLINE void run_on_spans(const Step& step, std::size_t first, std::size_t n) {
  const auto moved = [&](unsigned k) { return (step.moves >> k & 1U) * first; };
  const Operands x{step.out + moved(3),
                   {step.in[0] + moved(0), step.in[1] + moved(1), step.in[2] + moved(2)},
                   step.spans,
                   n};
  const auto add_up = [&](double part) { *x.out = first == 0 ? part : *x.out + part; };
  using V = Vector;
  switch (step.op) {
    case Op::add: return map<2>(x, [](V a, V b) HWY_ATTR { return hn::Add(a, b); });
    case Op::subtract: return map<2>(x, [](V a, V b) HWY_ATTR { return hn::Sub(a, b); });
    case Op::multiply: return map<2>(x, [](V a, V b) HWY_ATTR { return hn::Mul(a, b); });
    case Op::divide: return map<2>(x, [](V a, V b) HWY_ATTR { return hn::Div(a, b); });
    case Op::minimum:
      return map<2>(
          x, [](V a, V b) HWY_ATTR { return hn::IfThenElse(hn::Or(hn::Lt(a, b), hn::IsNaN(a)), a, b); });
    case Op::maximum:
      return map<2>(
          x, [](V a, V b) HWY_ATTR { return hn::IfThenElse(hn::Or(hn::Gt(a, b), hn::IsNaN(a)), a, b); });
    case Op::less: return map<2>(x, [](V a, V b) HWY_ATTR { return as_number(hn::Lt(a, b)); });
    case Op::less_equal: return map<2>(x, [](V a, V b) HWY_ATTR { return as_number(hn::Le(a, b)); });
    case Op::equal: return map<2>(x, [](V a, V b) HWY_ATTR { return as_number(hn::Eq(a, b)); });
    case Op::not_equal: return map<2>(x, [](V a, V b) HWY_ATTR { return as_number(hn::Not(hn::Eq(a, b))); });
    case Op::guarded_product:
      return map<2>(
          x, [](V a, V b) HWY_ATTR { return hn::IfThenZeroElse(hn::Eq(a, hn::Zero(d)), hn::Mul(a, b)); });
    case Op::select:
      return map<3>(x, [](V c, V a, V b) HWY_ATTR { return hn::IfThenElse(hn::Eq(c, hn::Zero(d)), b, a); });
    case Op::add_product: return map<3>(x, [](V a, V b, V c) HWY_ATTR { return hn::MulAdd(a, b, c); });
    case Op::subtract_product:
      return map<3>(x, [](V a, V b, V c) HWY_ATTR { return hn::NegMulAdd(a, b, c); });
    case Op::abs: return map_function(x, [](V a) HWY_ATTR { return hn::Abs(a); });
    case Op::sqrt: return map_function(x, [](V a) HWY_ATTR { return hn::Sqrt(a); });
    case Op::exp: return map_function(x, [](V a) HWY_ATTR { return exp_of(a); });
    case Op::expm1: return map_function(x, [](V a) HWY_ATTR { return expm1_of(a); });
    case Op::log: return map_function(x, [](V a) HWY_ATTR { return log_of(a); });
    case Op::log1p: return map_function(x, [](V a) HWY_ATTR { return log1p_of(a); });
    case Op::floor: return map_function(x, [](V a) HWY_ATTR { return hn::Floor(a); });
    case Op::sin: return map_function(x, [](V a) HWY_ATTR { return sin_of(a); });
    case Op::cos: return map_function(x, [](V a) HWY_ATTR { return cos_of(a); });
    case Op::atan: return map_function(x, [](V a) HWY_ATTR { return atan_of(a); });
    case Op::log_gamma: return map_function(x, [](V a) HWY_ATTR { return log_gamma_of(a); });
    case Op::mills_ratio: return map_function(x, [](V a) HWY_ATTR { return mills_ratio_of(a); });
    case Op::sum: return add_up(dot_of(x.in[0], Repeated{hn::Set(d, 1)}, n));
    case Op::dot: return add_up(dot_of(x.in[0], Spanned{x.in[1]}, n));
    case Op::sum_of_logs: return add_up(sum_of_logs(x.in[0], n));
    default: return;
  }
}

HWY_INLINE void run_on_scalars(const Step& step) {
  const double a = *step.in[0];
  const double b = *step.in[1];
  const auto give = [&](double result) { *step.out = result; };
  switch (step.op) {
    case Op::add: return give(a + b);
    case Op::subtract: return give(a - b);
    case Op::multiply: return give(a * b);
    case Op::divide: return give(a / b);
    case Op::minimum: return give(a < b || std::isnan(a) ? a : b);
    case Op::maximum: return give(a > b || std::isnan(a) ? a : b);
    case Op::less: return give(a < b ? 1 : 0);
    case Op::less_equal: return give(a <= b ? 1 : 0);
    case Op::equal: return give(a == b ? 1 : 0);
    case Op::not_equal: return give(a != b ? 1 : 0);
    case Op::guarded_product: return give(a == 0 ? 0 : a * b);
    case Op::select: return give(a != 0 ? b : *step.in[2]);
    case Op::add_product: return give(a * b + *step.in[2]);
    case Op::subtract_product: return give(*step.in[2] - a * b);
    case Op::abs: return give(std::abs(a));
    case Op::sqrt: return give(std::sqrt(a));
    case Op::exp: return give(std::exp(a));
    case Op::expm1: return give(std::expm1(a));
    case Op::log: return give(std::log(a));
    case Op::log1p: return give(std::log1p(a));
    case Op::floor: return give(std::floor(a));
    case Op::sin: return give(std::sin(a));
    case Op::cos: return give(std::cos(a));
    case Op::atan: return give(std::atan(a));
    case Op::log_gamma: return give(stdlib::log_gamma(a));
    case Op::mills_ratio: return give(stdlib::mills_ratio(a));
    case Op::call: return step.callee->run();
    default: return;
  }
}

/// Arrays this long do not stay in the cache from one run to the next.
constexpr std::size_t long_loop = std::size_t{1} << 18U;

/// Each step also asks for a share of the inputs' next chunk, so that memory works beside the arithmetic.
HWY_NOINLINE void run_long_loop(std::span<const Step> body, std::size_t n) {
  constexpr std::size_t line = 8;
  std::array<const double*, 32> inputs;
  std::size_t count = 0;
  for (const Step& step : body) {
    for (unsigned k = 0; k < 3 && count < inputs.size(); ++k) {
      if ((step.moves >> k & 1U) != 0) inputs[count++] = step.in[k];
    }
  }
  const std::size_t share = chunk / body.size() + 1;
  for (std::size_t first = 0; first < n; first += chunk) {
    const std::size_t last = std::min(first + 2 * chunk, n);
    std::size_t asked = first + chunk;
    std::size_t due = asked;
    for (const Step& step : body) {
      for (due = std::min(due + share, last); asked < due; asked += line) {
        for (const double* input : std::span(inputs.data(), count)) hwy::Prefetch(input + asked);
      }
      run_on_spans(step, first, std::min(chunk, n - first));
    }
  }
}

void run_steps(std::span<const Step> steps) {
  for (const Step *step = steps.data(), *end = step + steps.size(); step != end; ++step) {
    if (step->n == 1) {
      run_on_scalars(*step);
    } else if (step->op != Op::loop) {
      run_on_spans(*step, 0, step->n);
    } else if (step->n >= long_loop) {
      run_long_loop({step + 1, step->body}, step->n);
      step += step->body;
    } else {
      for (std::size_t first = 0; first < step->n; first += chunk) {
        for (const Step& inner : std::span(step + 1, step->body))
          run_on_spans(inner, first, std::min(chunk, step->n - first));
      }
      step += step->body;
    }
  }
}

void combine_all_rows(const double* rows, std::size_t length, std::span<const double> weights, double* out) {
  constexpr std::size_t vectors = step_padding / width;
  for (std::size_t first = 0; first < length; first += step_padding) {
    std::array<Vector, vectors> sums;
    for (Vector& total : sums) total = hn::Zero(d);
    const double* row = rows + first;
    for (std::size_t i = 0; i < weights.size(); ++i, row += length) {
      for (std::size_t k = 0; k < vectors; ++k)
        sums[k] = hn::MulAdd(hn::LoadU(d, row + k * width), hn::Set(d, weights[i]), sums[k]);
    }
    for (std::size_t k = 0; k < vectors; ++k) hn::StoreU(sums[k], d, out + first + k * width);
  }
}

}  // namespace hunch::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hunch::simd {

HWY_EXPORT(run_steps);
void run(std::span<const Step> steps) { HWY_DYNAMIC_DISPATCH(run_steps)(steps); }

HWY_EXPORT(combine_all_rows);
void combine_rows(const double* rows, std::size_t length, std::span<const double> weights, double* out) {
  HWY_DYNAMIC_DISPATCH(combine_all_rows)(rows, length, weights, out);
}

}  // namespace hunch::simd
#endif
