// Truncation: a distribution given that it lies between two bounds.
#include <fmt/core.h>

#include "stdlib/distributions/bounded.hpp"
#include "stdlib/distributions/combinators.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::stdlib {
namespace {

class Truncated final : public Bounded {
 public:
  explicit Truncated(DistributionPtr of) : Bounded("truncated", std::move(of), Geometry::interval) {}

  DistributionPtr of_parts(std::vector<DistributionPtr> others) const override {
    return truncated(others[0]);
  }

  bool valid(Arguments arguments, std::size_t count) const override {
    if (!Bounded::valid(arguments, count)) return false;
    for (std::size_t i = 0; i < (any_varies(arguments) ? count : 1); ++i) {
      if (!(kept(arguments.from(i)).log_mass > -infinity)) return false;
    }
    return true;
  }

  Violation violation(Arguments arguments) const override {
    if (!Bounded::valid(arguments, 1)) return Bounded::violation(arguments);
    const Interval limits = bounds(arguments);
    return {fmt::format("{} has no probability between {} and {}", inner().signature().name, limits.lower,
                        limits.upper),
            true};
  }

  /// By rejection where that is quick, and else by inversion.
  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override {
    for_instances(arguments, count, [&](std::size_t i, Arguments instance, const Window& window) {
      if (window.log_mass < -3) {
        out.at(i) = invert(window, log(random.uniform()), instance);
        return;
      }
      do {
        inner().draw(random, inner_arguments(instance), out.from(i), 1);
      } while (!bounds(instance).contains(out.at(i)));
    });
  }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    inner().log_density(x, inner_arguments(arguments), out, count);
    for_instances(arguments, count, [&](std::size_t i, Arguments instance, const Window& window) {
      out[i] = where(bounds(instance).contains(x.at(i)), out[i] - window.log_mass);
    });
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const auto [lower, upper] = bounds(arguments);
    const Symbol whole = inner().trace(x, inner_arguments(arguments));
    return where(x.values >= lower && x.values <= upper,
                 signature().proper ? whole - trace_between(just_below(lower), upper, arguments) : whole);
  }

  Ends<Symbol> trace_support(std::span<const Blocks> arguments) const override {
    const Ends<Symbol> whole = inner().trace_support(inner_arguments(arguments));
    const auto [lower, upper] = bounds(arguments);
    return {maximum(whole.lower, lower), minimum(whole.upper, upper)};
  }

  Interval support(Arguments arguments) const override {
    const Interval whole = inner().support(inner_arguments(arguments));
    const Interval limits = bounds(arguments);
    return {maximum(whole.lower, limits.lower), minimum(whole.upper, limits.upper)};
  }

  double log_tail(Tail tail, double x, Arguments arguments) const override {
    const Interval limits = bounds(arguments);
    const double below = just_below(limits.lower);
    x = std::clamp(x, below, limits.upper);
    const Window part =
        tail == Tail::lower ? between(below, x, arguments) : between(x, limits.upper, arguments);
    return minimum(part.log_mass - kept(arguments).log_mass, 0);
  }

  double quantile(Tail tail, double log_p, Arguments arguments) const override {
    const Window window = kept(arguments);
    return invert(window, tail == window.tail ? log_p : log1m_exp(log_p), arguments);
  }

 private:
  /// An interval, as a difference of the tails on its own side of the median, where no digits cancel.
  struct Window {
    Tail tail = Tail::lower;
    double log_beyond = -infinity;
    double log_mass = 0;
  };

  Window between(double low, double high, Arguments arguments) const {
    const auto tail_at = [&](Tail tail, double x) {
      return inner().log_tail(tail, x, inner_arguments(arguments));
    };
    const auto window = [](Tail tail, double outer, double beyond) {
      return Window{tail, beyond, outer <= beyond ? -infinity : log_diff_exp(outer, beyond)};
    };
    const double above_low = tail_at(Tail::upper, low);
    if (above_low < -log_two) return window(Tail::upper, above_low, tail_at(Tail::upper, high));
    return window(Tail::lower, tail_at(Tail::lower, high), tail_at(Tail::lower, low));
  }

  /// The `log_mass` of `between`.
  Symbol trace_between(const Symbol& low, const Symbol& high, std::span<const Blocks> arguments) const {
    if (low.is(-infinity)) return inner_tail(Tail::lower, high, arguments);
    Symbol above_low = inner_tail(Tail::upper, low, arguments);
    if (high.is(infinity)) return above_low;
    const auto window = [](const Symbol& outer, const Symbol& beyond) {
      return select(outer <= beyond, -infinity, log_diff_exp(outer, beyond));
    };
    const Symbol from_above = window(above_low, inner_tail(Tail::upper, high, arguments));
    const Symbol below_high = inner_tail(Tail::lower, high, arguments);
    return select(above_low < -log_two, from_above,
                  window(below_high, inner_tail(Tail::lower, low, arguments)));
  }

  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    const auto [lower, upper] = bounds(arguments);
    const Symbol below = just_below(lower);
    const Symbol part = tail == Tail::lower ? trace_between(below, x.values, arguments)
                                            : trace_between(x.values, upper, arguments);
    const Symbol share = part - trace_between(below, upper, arguments);
    return with_partial(minimum(share, 0.0), share, 1);  // only rounding takes it above 0
  }

  Window kept(Arguments arguments) const {
    if (!signature().proper) return {};
    const Interval limits = bounds(arguments);
    return between(just_below(limits.lower), limits.upper, arguments);
  }

  double invert(const Window& window, double log_share, Arguments arguments) const {
    const double log_p = minimum(log_add_exp(window.log_beyond, log_share + window.log_mass), 0);
    const Interval limits = support(arguments);
    return std::clamp(inner().quantile(window.tail, log_p, inner_arguments(arguments)), limits.lower,
                      limits.upper);
  }

  static bool any_varies(Arguments arguments) {
    for (std::size_t p = 0; p < arguments.size(); ++p) {
      if (arguments[p].varies) return true;
    }
    return false;
  }

  template <class F>
  void for_instances(Arguments arguments, std::size_t count, F f) const {
    const bool varies = any_varies(arguments);
    Window window;
    for (std::size_t i = 0; i < count; ++i) {
      if (i == 0 || varies) window = kept(arguments.from(i));
      f(i, arguments.from(i), window);
    }
  }
};

}  // namespace

DistributionPtr truncated(DistributionPtr inner) { return std::make_shared<Truncated>(std::move(inner)); }

}  // namespace hunch::stdlib
