// Elementwise operations. Scalar factors move outwards, where they merge, and where a sum can take them out.
#include <algorithm>
#include <cmath>

#include "stdlib/base/stop.hpp"
#include "stdlib/symbolic/ranges.hpp"

namespace hunch::stdlib {
namespace {

using symbolic::Node;
using symbolic::Op;
using symbolic::Species;

Symbol folded(Op op, std::span<const Symbol> arguments, std::size_t size) {
  double scalar = 0;
  std::vector<double> values(size == 1 ? 0 : size + simd::step_padding);
  simd::Step step{
      .op = op, .n = static_cast<std::uint32_t>(size), .out = size == 1 ? &scalar : values.data()};
  for (std::size_t k = 0; k < step.in.size(); ++k) {
    const Symbol& argument = arguments[std::min(k, arguments.size() - 1)];
    step.in[k] = argument->values();
    if (argument.size() > 1) step.spans |= 1U << k;
  }
  simd::run({&step, 1});
  if (size == 1) return scalar;
  values.resize(size);
  return Symbol(std::move(values));
}

Symbol made(Op op, std::vector<Symbol> arguments) {
  Stoppable::count(16);
  const std::size_t size = std::ranges::max_element(arguments, {}, &Symbol::size)->size();
  if (std::ranges::all_of(arguments, &Symbol::is_constant)) return folded(op, arguments, size);
  const Interval range = symbolic::range_of(op, arguments);
  const bool compares = op >= Op::less && op <= Op::not_equal;
  if (compares && range.lower == range.upper) return range.lower;
  auto node = std::make_shared<Node>(Species::elementwise, size, range, std::move(arguments));
  node->op = op;
  if (compares || op == Op::floor) node->smooth = false;
  return Symbol(std::move(node));
}

/// Of copies of a few values, it is applied to those.
Symbol function(Op op, const Symbol& x) {
  if (!x->picks() || x->arguments.size() > 1 || x->arguments[0].size() >= x.size()) return made(op, {x});
  return linear_map({made(op, {x->arguments[0]})}, *x->matrix);
}

/// An array times a scalar; or a scalar times a constant.
bool is_scaled(const Symbol& x) {
  return x->is(Op::multiply) && x->arguments[1].size() == 1 &&
         (x.size() > 1 || x->arguments[1].is_constant());
}

bool is_negated(const Symbol& x) { return x->is(Op::multiply) && x->arguments[1].is(-1); }

/// The factor of the higher rank stands second.
int factor_rank(const Symbol& x) { return (x.size() == 1 ? 2 : 0) + (x.is_constant() ? 1 : 0); }

}  // namespace

Symbol operator+(const Symbol& a, const Symbol& b) {
  if (a.is(0) || b.is(0)) return a.is(0) ? b : a;
  if (is_negated(b)) return a - b->arguments[0];
  return is_negated(a) ? b - a->arguments[0] : made(Op::add, {a, b});
}

Symbol operator-(const Symbol& a, const Symbol& b) {
  if (a.is(0) || b.is(0)) return b.is(0) ? a : -b;
  return is_negated(b) ? a + b->arguments[0] : made(Op::subtract, {a, b});
}

Symbol operator*(const Symbol& a, const Symbol& b) {
  if (factor_rank(a) > factor_rank(b)) return b * a;
  if (a.is_constant() && b.is_constant()) return made(Op::multiply, {a, b});
  if (a.is(1) || b.is(1)) return b.is(1) ? a : b;
  if (b.is(0)) return b;
  if (!a->smooth && !b->smooth) return made(Op::multiply, {a, b});
  if (b.size() == 1 && is_scaled(a) && (a.size() > 1 || b.is_constant()))
    return a->arguments[0] * (a->arguments[1] * b);
  if (b.size() == 1) return made(Op::multiply, {a, b});
  if (is_scaled(a) && is_scaled(b))
    return (a->arguments[0] * b->arguments[0]) * (a->arguments[1] * b->arguments[1]);
  if (is_scaled(a)) return (a->arguments[0] * b) * a->arguments[1];
  if (is_scaled(b)) return (a * b->arguments[0]) * b->arguments[1];
  if (b.is_constant() && a->is(Op::multiply) && a->arguments[1].is_constant())
    return a->arguments[0] * (a->arguments[1] * b);
  if (a.node() == b.node() && a->is(Op::divide) && a->arguments[1]->is(Op::sqrt))
    return a->arguments[0] * a->arguments[0] / a->arguments[1]->arguments[0];
  return made(Op::multiply, {a, b});
}

Symbol operator/(const Symbol& a, const Symbol& b) {
  if (b.is(1)) return a;
  const bool by_reciprocal = (a->smooth || b->smooth) && (b.is_constant() || b.size() < a.size());
  return by_reciprocal ? a * (1.0 / b) : made(Op::divide, {a, b});
}

Symbol guarded_product(const Symbol& a, const Symbol& b) {
  if (a.is(0)) return a;
  return symbolic::is_finite(b.range()) || !a.range().contains(0) ? a * b : made(Op::guarded_product, {a, b});
}

Symbol operator<(const Symbol& a, const Symbol& b) { return made(Op::less, {a, b}); }
Symbol operator<=(const Symbol& a, const Symbol& b) { return made(Op::less_equal, {a, b}); }
Symbol operator==(const Symbol& a, const Symbol& b) { return made(Op::equal, {a, b}); }
Symbol operator!=(const Symbol& a, const Symbol& b) { return made(Op::not_equal, {a, b}); }

Symbol minimum(const Symbol& a, const Symbol& b) {
  return a.range().upper <= b.range().lower   ? a
         : b.range().upper <= a.range().lower ? b
                                              : made(Op::minimum, {a, b});
}

Symbol maximum(const Symbol& a, const Symbol& b) {
  return a.range().upper <= b.range().lower   ? b
         : b.range().upper <= a.range().lower ? a
                                              : made(Op::maximum, {a, b});
}

Symbol select(const Symbol& condition, const Symbol& a, const Symbol& b) {
  if (condition.is(0)) return b;
  if (!condition.range().contains(0) || a.node() == b.node() || (a.is(0) && b.is(0))) return a;
  return made(Op::select, {condition, a, b});
}

Symbol abs(const Symbol& x) { return x.range().lower >= 0 ? x : function(Op::abs, x); }
Symbol sqrt(const Symbol& x) { return function(Op::sqrt, x); }
Symbol exp(const Symbol& x) { return function(Op::exp, x); }
Symbol expm1(const Symbol& x) { return function(Op::expm1, x); }
Symbol log1p(const Symbol& x) { return function(Op::log1p, x); }
Symbol floor(const Symbol& x) { return function(Op::floor, x); }
Symbol sin(const Symbol& x) { return function(Op::sin, x); }
Symbol cos(const Symbol& x) { return function(Op::cos, x); }
Symbol atan(const Symbol& x) { return function(Op::atan, x); }
Symbol log_gamma(const Symbol& x) { return function(Op::log_gamma, x); }
Symbol mills_ratio(const Symbol& t) { return function(Op::mills_ratio, t); }

Symbol log(const Symbol& x) {
  if (x->is(Op::exp) && x->smooth) return x->arguments[0];
  if (x->is(Op::sqrt) && x->smooth) return 0.5 * log(x->arguments[0]);
  if (x->picks() && x->arguments.size() == 1 && x->arguments[0]->is(Op::exp))
    return linear_map({log(x->arguments[0])}, *x->matrix);
  return function(Op::log, x);
}

Symbol symbolic::elementwise(Op op, std::span<const Symbol> arguments) {
  const Symbol& a = arguments.front();
  const Symbol& b = arguments.back();
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::guarded_product: return guarded_product(a, b);
    case Op::select: return select(a, arguments[1], b);
    default: return made(op, {arguments.begin(), arguments.end()});
  }
}

}  // namespace hunch::stdlib
