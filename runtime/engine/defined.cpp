// Draws, densities and tails of a distribution that is written in Hunch, by running its plans.
#include "runtime/engine/defined.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/engine/routine.hpp"
#include "runtime/engine/tracer.hpp"

namespace hunch::engine {
namespace {

class DefinedDistribution final : public stdlib::Distribution {
 public:
  DefinedDistribution(plan::Defined defined, const Budget& budget)
      : Distribution(std::move(defined.signature)), log_density_(*std::move(defined.log_density), budget) {
    if (defined.draw) draw_.emplace(*std::move(defined.draw), budget);
    if (defined.cdf) cdf_.emplace(*std::move(defined.cdf), budget);
    if (signature().outcome == Kind::boolean) fixed_support_ = {0, 1};
    if (!defined.support) return;
    if (support_.emplace(*std::move(defined.support), budget).reads_inputs()) return;
    fixed_support_ = support(stdlib::Arguments({}));
    support_.reset();
  }

  void draw(stdlib::Random& random, stdlib::Arguments arguments, stdlib::Output out,
            std::size_t count) const override {
    if (!draw_ && !cdf_)
      throw stdlib::Refusal(
          fmt::format("{} has no function 'draw', so it can only be observed", signature().name));
    for (std::size_t first = 0; first < count; first += routine_lanes) {
      const std::size_t n = std::min(routine_lanes, count - first);
      if (draw_) draw_->call(Drawing{&random}, arguments.from(first), {}, everywhere, out.from(first), n);
      for (std::size_t i = first; i < first + n && !draw_; ++i)
        out.at(i) = quantile(stdlib::Tail::lower, std::log(random.uniform()), arguments.from(i));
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

  std::optional<stdlib::Symbol> trace(const stdlib::Blocks& x,
                                      std::span<const stdlib::Blocks> arguments) const override {
    if (support_) return Distribution::trace(x, arguments);
    std::vector<stdlib::Blocks> inputs(arguments.begin(), arguments.end());
    inputs.push_back(x);
    const std::size_t count = std::ranges::max(inputs, {}, &stdlib::Blocks::count).count;
    const auto [value, faults] =
        Tracer(log_density_.plan(), log_density_.budget()).run(log_density_.plan().main, inputs, count);
    return select(x.values >= fixed_support_.lower && x.values <= fixed_support_.upper, value + faults,
                  -infinity);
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

  double log_tail(stdlib::Tail tail, double x, stdlib::Arguments arguments) const override {
    const Interval bounds = support(arguments);
    double p = x < bounds.lower || x == -infinity ? 0 : 1;
    if (signature().discrete()) x = std::floor(x);
    if (p == 1 && x < bounds.upper) cdf_->call(Weighing(), arguments, {&x}, everywhere, {&p}, 1);
    if (!(p >= 0 && p <= 1))
      throw stdlib::Refusal(fmt::format("the cdf of {} is {} at {}", signature().name, p, x));
    return tail == stdlib::Tail::lower ? std::log(p) : std::log1p(-p);
  }

 private:
  using Mask = std::array<double, routine_lanes>;
  static constexpr double one = 1;
  static constexpr simd::Input everywhere{&one, false};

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
  std::optional<Routine> cdf_;
  std::optional<Routine> support_;
  Interval fixed_support_;
};

}  // namespace

stdlib::DistributionPtr make_distribution(plan::Defined defined, const Budget& budget) {
  return std::make_shared<DefinedDistribution>(std::move(defined), budget);
}

}  // namespace hunch::engine
