// From the formulas of a scalar distribution to its scalar, vector and symbolic forms.
#pragma once

#include <array>
#include <utility>

#include "stdlib/distributions/distribution.hpp"
#include "stdlib/distributions/family.hpp"
#include "stdlib/math/tails.hpp"
#include "stdlib/random/counts.hpp"
#include "stdlib/random/source.hpp"

namespace hunch::stdlib {

/// Below this, scalar code is faster than a kernel call for each operation.
constexpr std::size_t fewest_lanes = 8;

/// Calls `f(first, n)` on each run of instances that fits a Batch.
template <class F>
void in_batches(std::size_t count, F f) {
  for (std::size_t first = 0; first < count; first += Batch::capacity)
    f(first, std::min(Batch::capacity, count - first));
}

/// Makes a Distribution of a scalar outcome from its formulas. With `a…` for the parameters, `Formulas` has
///
///     name, outcome, parameters
///     draw(source, a…)            a template over double and Batch
///     log_density(x, a…)          the same, and over Symbol
///     log_tail(tail, x, a…)       the same, for x inside the support
///     support(a…)                 a template over double and Symbol, or a constant `support`
///     quantile(tail, log_p, a…)   optional
///     ordered                     optional: the second parameter must lie this far or more above the first
///     fit(a…), rule               optional: whether the parameters fit together, and the same in words
///     periodic                    optional
///     traits()                    optional
template <class Formulas>
class Univariate final : public Distribution {
 public:
  Univariate()
      : Distribution({.name = Formulas::name,
                      .parameters = {Formulas::parameters.begin(), Formulas::parameters.end()},
                      .outcome = Formulas::outcome,
                      .periodic = is_periodic,
                      .traits = declared_traits()}) {}

  bool valid(Arguments arguments, std::size_t count) const override {
    if (!Distribution::valid(arguments, count)) return false;
    if constexpr (requires { Formulas::ordered; }) {
      for (std::size_t i = 0; i < (arguments[0].varies || arguments[1].varies ? count : 1); ++i) {
        if (arguments[1].at(i) - arguments[0].at(i) < Formulas::ordered) return false;
      }
    }
    if constexpr (requires { Formulas::rule; }) {
      for (std::size_t i = 0; i < count; ++i) {
        if (!with_scalars(arguments.from(i), [](auto... a) { return Formulas::fit(a...); })) return false;
      }
    }
    return true;
  }

  Violation violation(Arguments arguments) const override {
    if (!Distribution::valid(arguments, 1)) return Distribution::violation(arguments);
    if constexpr (requires { Formulas::rule; }) return rule_violation(signature(), Formulas::rule, arguments);
    return order_violation(signature().name, arguments.scalar(0), arguments.scalar(1));
  }

  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    if (count < fewest_lanes) {
      Source<double> source(random);
      for (std::size_t i = 0; i < count; ++i) {
        out.at(i) = with_scalars(arguments.from(i), [&](auto... a) { return Formulas::draw(source, a...); });
      }
      return;
    }
    in_batches(count, [&](std::size_t first, std::size_t n) {
      Source<Batch> source(random, n);
      with_batches(arguments.from(first), n,
                   [&](const auto&... a) { Formulas::draw(source, a...).store(out.data + first, n); });
    });
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    if (count < fewest_lanes) {
      for (std::size_t i = 0; i < count; ++i) {
        out[i] =
            with_scalars(arguments.from(i), [&](auto... a) { return Formulas::log_density(x.at(i), a...); });
      }
      return;
    }
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const Batch value(x.from(first).input(), n);
      with_batches(arguments.from(first), n,
                   [&](const auto&... a) { Formulas::log_density(value, a...).store(out + first, n); });
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    return with_symbols(arguments, [&](const auto&... a) { return Formulas::log_density(x.values, a...); });
  }

  Interval support(Arguments arguments) const override {
    if constexpr (has_fixed_support) {
      return Formulas::support;
    } else {
      const Ends<double> ends = with_scalars(arguments, [](auto... a) { return Formulas::support(a...); });
      return {ends.lower, ends.upper};
    }
  }

  Ends<Symbol> trace_support(std::span<const Blocks> arguments) const override {
    if constexpr (has_fixed_support)
      return {Formulas::support.lower, Formulas::support.upper};
    else
      return with_symbols(arguments, [](const auto&... a) { return Formulas::support(a...); });
  }

  double log_tail(Tail tail, double x, Arguments arguments) const override {
    const Interval bounds = support(arguments);
    if (x < bounds.lower || x == -infinity) return tail == Tail::lower ? -infinity : 0;
    if (x >= bounds.upper) return tail == Tail::lower ? 0 : -infinity;
    if (signature().discrete()) x = floor(x);
    return with_scalars(arguments, [&](auto... a) { return Formulas::log_tail(tail, x, a...); });
  }

  void log_tails(Tail tail, Column x, Arguments arguments, double* out, std::size_t count) const override {
    in_batches(count, [&](std::size_t first, std::size_t n) {
      const Column points = x.from(first);
      if (n < fewest_lanes || !are_inside(points, arguments.from(first), n))
        return Distribution::log_tails(tail, points, arguments.from(first), out + first, n);
      const Batch point(points.input(), n);
      with_batches(arguments.from(first), n, [&](const auto&... a) {
        Formulas::log_tail(tail, signature().discrete() ? floor(point) : point, a...).store(out + first, n);
      });
    });
  }

  double quantile(Tail tail, double log_p, Arguments arguments) const override {
    if constexpr (requires { Formulas::quantile; }) {
      return with_scalars(arguments, [&](auto... a) { return Formulas::quantile(tail, log_p, a...); });
    } else {
      return Distribution::quantile(tail, log_p, arguments);
    }
  }

 private:
  static constexpr bool has_fixed_support = requires { Formulas::support.lower; };
  static constexpr bool is_periodic = requires { Formulas::periodic; };
  using Indices = std::make_index_sequence<Formulas::parameters.size()>;

  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    return with_symbols(arguments,
                        [&](const auto&... a) { return Formulas::log_tail(tail, x.values, a...); });
  }

  Symbol trace_fit(std::span<const Blocks> arguments) const override {
    if constexpr (requires { Formulas::ordered; })
      return arguments[1].values - arguments[0].values >= Formulas::ordered;
    if constexpr (requires { Formulas::rule; })
      return with_symbols(arguments, [](const auto&... a) { return Formulas::fit(a...); });
    return 1;
  }

  bool are_inside(Column x, Arguments arguments, std::size_t count) const {
    for (std::size_t i = 0; i < count; ++i) {
      const Interval bounds = support(arguments.from(i));
      if (!(x.at(i) >= bounds.lower && x.at(i) > -infinity && x.at(i) < bounds.upper)) return false;
    }
    return true;
  }

  static Traits declared_traits() {
    if constexpr (requires { Formulas::traits; }) return Formulas::traits();
    return {};
  }

  template <class F>
  static auto with_scalars(Arguments arguments, F f) {
    return [&]<std::size_t... P>(std::index_sequence<P...>) { return f(arguments.scalar(P)...); }
    (Indices());
  }
  template <class F>
  static auto with_symbols(std::span<const Blocks> arguments, F f) {
    return [&]<std::size_t... P>(std::index_sequence<P...>) { return f(arguments[P].values...); }
    (Indices());
  }
  template <class F>
  static void with_batches(Arguments arguments, std::size_t n, F f) {
    [&]<std::size_t... P>(std::index_sequence<P...>) { f(Batch(arguments[P].input(), n)...); }
    (Indices());
  }
};

/// The one distribution of these formulas.
template <class Formulas>
DistributionPtr distribution_of() {
  static const DistributionPtr one = std::make_shared<Univariate<Formulas>>();
  return one;
}

template <class Formulas>
Form form_of() {
  return Form(distribution_of<Formulas>());
}

/// The log of `tail`, given that of the upper tail; and the reverse.
template <class R>
R from_upper(Tail tail, const R& log_p) {
  return tail == Tail::upper ? log_p : log1m_exp(log_p);
}

/// The log of `tail`, given that of the smaller one.
template <class R, class Condition>
R from_smaller(Tail tail, const Condition& is_lower, const R& log_p) {
  const R larger = log1m_exp(log_p);
  return tail == Tail::lower ? select(is_lower, log_p, larger) : select(is_lower, larger, log_p);
}

/// Of a standard exponential variable, by the log of its value, which may be too small for a double.
template <class R>
R exponential_log_tail(Tail tail, const R& log_x) {
  if (tail == Tail::upper) return -exp(log_x);
  return select(log_x < -40.0, log_x, log1m_exp(-exp(minimum(maximum(log_x, -40.0), 700.0))));
}
inline double exponential_log_quantile(Tail tail, double log_p) {
  return tail == Tail::lower && log_p < -40 ? log_p : log(-from_upper(tail, log_p));
}

}  // namespace hunch::stdlib
