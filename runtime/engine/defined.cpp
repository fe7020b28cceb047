// Draws, densities and tails of a distribution that is written in Hunch, by running its plans.
#include "runtime/engine/defined.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <list>

#include "compiler/passes/pipeline.hpp"
#include "runtime/engine/routine.hpp"
#include "runtime/engine/tracer.hpp"
#include "stdlib/distributions/far_tail.hpp"
#include "stdlib/math/formulas.hpp"
#include "stdlib/symbolic/instances.hpp"

namespace hunch::engine {
namespace {

using stdlib::Blocks;
using stdlib::Symbol;
using stdlib::Tail;

/// What a part yields for each instance, or NaN where it has a fault.
std::vector<Symbol> traced(const Routine& part, std::span<const Blocks> arguments,
                           const Blocks* x = nullptr) {
  std::vector<Blocks> inputs(arguments.begin(), arguments.end());
  if (x != nullptr) inputs.push_back(*x);
  std::size_t count = 1;
  for (const Blocks& input : inputs) count = std::max(count, input.count);
  const std::size_t width = part.plan().main.yield.width;
  const auto [value, faults] = Tracer(part.plan(), part.budget()).run(part.plan().main, inputs, count);
  std::vector<Symbol> results;
  for (std::size_t k = 0; k < width; ++k) {
    const Symbol own = Blocks{value, count, width}.at(k);
    results.push_back(own.is(infinity) || own.is(-infinity) ? own : own + faults);  // an open end stays known
  }
  return results;
}

/// One of `cdf`, `log_cdf` and `log_ccdf`. Each gives both tails.
struct TailPart {
  TailPart(std::string_view own_name, Tail own_tail, bool logarithmic, plan::Plan plan, const Budget& budget)
      : name(own_name), tail(own_tail), is_log(logarithmic), routine(std::move(plan), budget) {}

  Interval values() const { return is_log ? Interval{-infinity, 0} : Interval{0, 1}; }

  template <class R>
  R log_of(Tail wanted, const R& value) const {
    using stdlib::log, stdlib::log1p, stdlib::log1m_exp;
    if (is_log) return wanted == tail ? value : log1m_exp(value);
    return wanted == tail ? log(value) : log1p(-value);
  }

  std::string_view name;
  Tail tail;
  bool is_log;
  Routine routine;
};

class DefinedDistribution final : public stdlib::Distribution {
 public:
  DefinedDistribution(plan::Defined defined, const Budget& budget)
      : Distribution(std::move(defined.signature)), log_density_(*std::move(defined.log_density), budget) {
    if (defined.draw) draw_.emplace(*std::move(defined.draw), budget);
    if (defined.log_cdf)
      tails_.emplace_back("log_cdf", Tail::lower, true, *std::move(defined.log_cdf), budget);
    if (defined.log_ccdf)
      tails_.emplace_back("log_ccdf", Tail::upper, true, *std::move(defined.log_ccdf), budget);
    if (defined.cdf) tails_.emplace_back("cdf", Tail::lower, false, *std::move(defined.cdf), budget);
    if (signature().outcome == Kind::boolean) fixed_support_ = {0, 1};
    if (!defined.support) return;
    if (support_.emplace(*std::move(defined.support), budget).reads_inputs()) return;
    fixed_support_ = support(stdlib::Arguments({}));
    support_.reset();
  }

  void draw(stdlib::Random& random, stdlib::Arguments arguments, stdlib::Output out,
            std::size_t count) const override {
    if (!draw_ && tails_.empty())
      throw stdlib::Refusal(
          fmt::format("{} has no function 'draw', so it can only be observed", signature().name));
    for (std::size_t first = 0; first < count; first += routine_lanes) {
      const std::size_t n = std::min(routine_lanes, count - first);
      if (draw_) draw_->call(Drawing{&random}, arguments.from(first), {}, everywhere, out.from(first), n);
      for (std::size_t i = first; i < first + n && !draw_; ++i)
        out.at(i) = quantile(Tail::lower, std::log(random.uniform()), arguments.from(i));
      const Mask inside = within_support(out.column().from(first), arguments.from(first), n);
      if (const double* bad = std::find(inside.data(), inside.data() + n, 0.0); bad != inside.data() + n)
        throw stdlib::Refusal(fmt::format("{} drew {}, which is outside its support", signature().name,
                                          out.at(first + static_cast<std::size_t>(bad - inside.data()))));
    }
  }

  void log_density(stdlib::Column x, stdlib::Arguments arguments, double* out,
                   std::size_t count) const override {
    static constexpr double never = -infinity;
    for (std::size_t first = 0; first < count; first += routine_lanes) {
      const std::size_t n = std::min(routine_lanes, count - first);
      const Mask inside = within_support(x.from(first), arguments.from(first), n);
      log_density_.call(Weighing(), arguments.from(first), x.from(first), {inside.data(), true},
                        {out + first}, n);
      simd::select({inside.data(), true}, {out + first, true}, {&never, false}, out + first, n);
    }
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const auto [lower, upper] = trace_support(arguments);
    return stdlib::trace_cases(
        x.values >= lower && x.values <= upper, x, arguments,
        [&](const Blocks& at, std::span<const Blocks> given) { return traced(log_density_, given, &at)[0]; },
        [](auto&&...) { return Symbol(-infinity); });
  }

  stdlib::Ends<Symbol> trace_support(std::span<const Blocks> arguments) const override {
    if (!support_) return {fixed_support_.lower, fixed_support_.upper};
    const std::vector<Symbol> ends = traced(*support_, arguments);
    if (signature().discrete()) return {0.0 - floor(-ends[0]), floor(ends[1])};
    return {ends[0], ends[1]};
  }

  Interval support(stdlib::Arguments arguments) const override {
    if (!support_) return fixed_support_;
    for (std::size_t p = 0; p < arguments.size(); ++p) {
      if (arguments[p].width > 0 && std::isnan(arguments.scalar(p))) return {not_a_number, not_a_number};
    }
    std::array<double, 2> bounds{};
    support_->call(Weighing(), arguments, {}, everywhere, {bounds.data(), 2}, 1);
    return signature().discrete() ? Interval{std::ceil(bounds[0]), std::floor(bounds[1])}
                                  : Interval{bounds[0], bounds[1]};
  }

  double log_tail(Tail tail, double x, stdlib::Arguments arguments) const override {
    double result = 0;
    log_tails(tail, {&x}, arguments, &result, 1);
    return result;
  }

  void log_tails(Tail tail, stdlib::Column x, stdlib::Arguments arguments, double* out,
                 std::size_t count) const override {
    for (std::size_t first = 0; first < count; first += routine_lanes)
      some_log_tails(tail, x.from(first), arguments.from(first), out + first,
                     std::min(routine_lanes, count - first));
  }

 private:
  using Mask = std::array<double, routine_lanes>;
  static constexpr double one = 1;
  static constexpr simd::Input everywhere{&one, false};

  /// The part that gives this tail, or else the one that keeps most digits of it.
  const TailPart& part_for(Tail tail) const {
    const auto own = std::ranges::find(tails_, tail, &TailPart::tail);
    return own != tails_.end() ? *own : tails_.front();
  }

  void some_log_tails(Tail tail, stdlib::Column x, stdlib::Arguments arguments, double* out,
                      std::size_t count) const {
    Mask inside;
    Mask points;
    Mask values;
    for (std::size_t i = 0; i < count; ++i) {
      const Interval bounds = support(arguments.from(i));
      const bool below = x.at(i) < bounds.lower || x.at(i) == -infinity;
      points[i] = signature().discrete() ? std::floor(x.at(i)) : x.at(i);
      inside[i] = !below && points[i] < bounds.upper ? 1 : 0;
      out[i] = below == (tail == Tail::lower) ? -infinity : 0;
    }
    if (simd::all_within(inside.data(), count, 0, 0)) return;
    const TailPart& part = part_for(tail);
    part.routine.call(Weighing(), arguments, {points.data(), true}, {inside.data(), true}, {values.data()},
                      count);
    for (std::size_t i = 0; i < count; ++i) {
      if (inside[i] == 0) continue;
      if (!part.values().contains(values[i]))
        throw stdlib::Refusal(
            fmt::format("the {} of {} is {} at {}", part.name, signature().name, values[i], points[i]));
      out[i] = part.is_log ? part.log_of(tail, values[i])
                           : from_cdf(tail, values[i], points[i], arguments.from(i));
    }
  }

  double from_cdf(Tail tail, double cdf, double x, stdlib::Arguments arguments) const {
    try {
      return (tail == Tail::lower ? stdlib::log_of_cdf : stdlib::log_complement)(*this, cdf, x, arguments);
    } catch (const Fault&) {  // at a point that the program itself never asked for
      return tail == Tail::lower ? std::log(cdf) : std::log1p(-cdf);
    }
  }

  Symbol trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const override {
    const TailPart& part = part_for(tail);
    const Symbol value = traced(part.routine, arguments, &x)[0];
    const Symbol is_valid = value <= part.values().upper && value >= part.values().lower;
    if (part.is_log) return select(is_valid, part.log_of(tail, value), not_a_number);
    const Symbol is_far = (tail == Tail::lower ? value : 1.0 - value) <= stdlib::far_tail;
    const Symbol near = part.log_of(tail, select(is_far, 0.5, value));
    return select(is_valid,
                  is_far.is(0) ? near : select(is_far, trace_far_tail(tail, is_far, x, arguments), near),
                  not_a_number);
  }

  /// As the engine has it, for the instances that want it.
  Symbol trace_far_tail(Tail tail, const Symbol& wanted, const Blocks& x,
                        std::span<const Blocks> arguments) const {
    std::vector<Blocks> operands{{wanted, wanted.size()}, x};
    std::vector<stdlib::Column> columns;
    for (const Blocks& argument : arguments)
      columns.push_back({nullptr, false, operands.emplace_back(argument).width()});
    const auto run = [this, tail, columns](const double* const* in, double* out) mutable {
      for (std::size_t p = 0; p < columns.size(); ++p) columns[p].data = in[2 + p];
      try {
        *out = *in[0] != 0 ? log_tail(tail, *in[1], stdlib::Arguments(columns)) : 0;
      } catch (const Fault&) {
        *out = not_a_number;
      } catch (const stdlib::Refusal&) {
        *out = not_a_number;
      }
    };
    return stdlib::symbolic::differenced({.run = run}, operands, 1,
                                         "the far tails of '" + signature().name + "'");
  }

  Mask within_support(stdlib::Column x, stdlib::Arguments arguments, std::size_t count) const {
    std::array<double, 2 * routine_lanes> bounds;
    if (support_) support_->call(Weighing(), arguments, {}, everywhere, {bounds.data(), 2, count}, count);
    Mask inside;
    for (std::size_t i = 0; i < count; ++i)
      inside[i] =
          std::isfinite(x.at(i)) &&
                  (support_ ? Interval{bounds[i], bounds[count + i]} : fixed_support_).contains(x.at(i))
              ? 1
              : 0;
    return inside;
  }

  Routine log_density_;
  std::optional<Routine> draw_;
  /// Those that give logs come first.
  std::list<TailPart> tails_;
  std::optional<Routine> support_;
  Interval fixed_support_;
};

}  // namespace

stdlib::DistributionPtr make_distribution(plan::Defined defined, const Budget& budget) {
  for (std::optional<plan::Plan>* part : {&defined.log_density, &defined.log_cdf, &defined.log_ccdf}) {
    if (*part) passes::run(**part, {passes::Pass::stabilise_scores});
  }
  return std::make_shared<DefinedDistribution>(std::move(defined), budget);
}

}  // namespace hunch::engine
