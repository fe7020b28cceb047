// The symbol type of formulas.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "stdlib/base/types.hpp"
#include "stdlib/math/special.hpp"

namespace hunch::stdlib {
namespace symbolic {
struct Node;
}

/// An array of reals as an expression in some inputs, with the arithmetic of one real. A formula that is a
/// template over `double` and `Batch` builds its own expression when it is given symbols.
///
/// A symbol of size 1 stands for any number of equal elements, and any result may shrink to one. So whoever
/// holds a symbol knows its true length. Operations fold constants and simplify as they go, and assume that
/// nothing overflows.
class Symbol {
 public:
  Symbol(double value = 0);  // NOLINT(google-explicit-constructor): numbers mix with symbols
  explicit Symbol(std::vector<double> values);
  explicit Symbol(std::shared_ptr<const symbolic::Node> node) : node_(std::move(node)) {}
  /// What is computed from inputs that are not `smooth` keeps its rounding, since it may be an index.
  static Symbol input(std::size_t size, bool smooth = true, Interval range = domains::finite.values);

  std::size_t size() const;
  /// It has no infinite bound unless the value can be infinite or NaN.
  Interval range() const;
  bool is_constant() const;
  bool is(double value) const;
  /// Of a constant.
  double operator[](std::size_t element) const;

  const symbolic::Node* node() const { return node_.get(); }
  const symbolic::Node* operator->() const { return node_.get(); }

 private:
  friend struct symbolic::Node;
  std::shared_ptr<const symbolic::Node> node_;
};

Symbol operator+(const Symbol& a, const Symbol& b);
Symbol operator-(const Symbol& a, const Symbol& b);
Symbol operator*(const Symbol& a, const Symbol& b);
Symbol operator/(const Symbol& a, const Symbol& b);
Symbol operator<(const Symbol& a, const Symbol& b);
Symbol operator<=(const Symbol& a, const Symbol& b);
Symbol operator==(const Symbol& a, const Symbol& b);
Symbol operator!=(const Symbol& a, const Symbol& b);
Symbol minimum(const Symbol& a, const Symbol& b);
Symbol maximum(const Symbol& a, const Symbol& b);
Symbol select(const Symbol& condition, const Symbol& a, const Symbol& b);
/// a · b, but 0 where a is, whatever b.
Symbol guarded_product(const Symbol& a, const Symbol& b);
inline Symbol operator-(const Symbol& x) { return x * -1.0; }
inline Symbol operator>(const Symbol& a, const Symbol& b) { return b < a; }
inline Symbol operator>=(const Symbol& a, const Symbol& b) { return b <= a; }
inline Symbol operator!(const Symbol& x) { return x == 0.0; }
inline Symbol operator&&(const Symbol& a, const Symbol& b) { return a * b; }
inline Symbol operator||(const Symbol& a, const Symbol& b) { return maximum(a, b); }

Symbol abs(const Symbol& x);
Symbol sqrt(const Symbol& x);
Symbol exp(const Symbol& x);
Symbol expm1(const Symbol& x);
Symbol log(const Symbol& x);
Symbol log1p(const Symbol& x);
Symbol floor(const Symbol& x);
Symbol sin(const Symbol& x);
Symbol cos(const Symbol& x);
Symbol atan(const Symbol& x);
Symbol log_gamma(const Symbol& x);
Symbol mills_ratio(const Symbol& t);

// In special.cpp: those of math/ whose formulas would have a poor derivative.
inline Symbol times_log(const Symbol& a, const Symbol& log_b) { return guarded_product(a, log_b); }
Symbol log1p_square(const Symbol& x);
Symbol log1p_exp(const Symbol& x);
Symbol inv_logit(const Symbol& x);
Symbol log1m_exp(const Symbol& x);
Symbol log_diff_exp(const Symbol& a, const Symbol& b);
Symbol polygamma(int order, const Symbol& x);
inline Symbol digamma(const Symbol& x) { return polygamma(0, x); }
Symbol log_scaled_bessel_i0(const Symbol& x);
Symbol bessel_ratio(const Symbol& x);
Symbol normal_log_tail(Tail tail, const Symbol& z);
Symbol log_beta(const Symbol& a, const Symbol& b);
Symbol log_choose(const Symbol& n, const Symbol& k);
/// log Σ exp(term), element by element.
Symbol log_sum_exp(std::span<const Symbol> terms);
inline Symbol log_add_exp(const Symbol& a, const Symbol& b) { return log_sum_exp(std::array{a, b}); }

/// The derivative of a value in one thing that it depends on.
struct Partial {
  Symbol of;
  Symbol slope;
};
/// `value`, whose derivative is taken from the slopes and from nothing else. It is elementwise, or else a
/// scalar. A second derivative is that of the slopes, so they must not hide what they depend on.
Symbol with_partials(const Symbol& value, std::span<const Partial> slopes);
inline Symbol with_partial(const Symbol& value, const Symbol& of, const Symbol& slope) {
  return with_partials(value, std::array{Partial{of, slope}});
}

using ScalarFunction = std::function<double(const double* arguments)>;
/// The derivative of y = f(x) in one argument, element by element.
using SlopeRule = std::function<Symbol(std::span<const Symbol> x, std::size_t which, const Symbol& y)>;

/// What is known of a function of scalars. To ask for a derivative that it does not give is an error.
struct Calculus {
  /// Equal for equal functions; or empty.
  std::string name = {};
  SlopeRule slope = {};
  /// It is piecewise constant.
  bool steps = false;
};
/// A function of scalars, element by element.
Symbol map_elements(ScalarFunction f, std::span<const Symbol> arguments, Interval range = {},
                    Calculus calculus = {});

template <std::size_t Arity, class F>
ScalarFunction unpacking(F f) {
  return [f](const double* x) {
    return [&]<std::size_t... A>(std::index_sequence<A...>) { return f(x[A]...); }
    (std::make_index_sequence<Arity>());
  };
}

// As those of a Batch.
/// It has a first derivative if `f` has `name()`, and `slope(which, result, arguments…)`.
template <class F, class... Rest>
Symbol each(F f, const Symbol& first, const Rest&... rest) {
  constexpr std::size_t arity = 1 + sizeof...(Rest);
  Calculus calculus;
  if constexpr (requires { &F::slope; }) {
    calculus.name = f.name();
    calculus.slope = [f](std::span<const Symbol> x, std::size_t which, const Symbol& y) {
      std::vector<Symbol> all{y};
      all.insert(all.end(), x.begin(), x.end());
      return map_elements(unpacking<1 + arity>([f, which](auto... at) { return f.slope(which, at...); }), all,
                          {}, {"slope " + std::to_string(which + 1) + " of " + f.name()});
    };
  }
  return map_elements(unpacking<arity>(f), std::array<Symbol, arity>{first, rest...}, {},
                      std::move(calculus));
}
template <class F, class... Arguments>
Symbol patch(const Symbol& usual, const Symbol& unusual, F f, const Arguments&... arguments) {
  if (unusual.is(0)) return usual;
  constexpr std::size_t arity = 2 + sizeof...(Arguments);
  const auto choose = [f](double value, double flag, auto... x) { return flag != 0 ? f(x...) : value; };
  return with_partial(map_elements(unpacking<arity>(choose),
                                   std::array<Symbol, arity>{usual, unusual, arguments...}, usual.range()),
                      usual, 1);
}

}  // namespace hunch::stdlib
