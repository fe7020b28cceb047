// Frequency weights: an observation counts so many times.
#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/recorded.hpp"
#include "stdlib/math/formulas.hpp"

namespace hunch::stdlib {
namespace {

class Weighted final : public Recorded {
 public:
  explicit Weighted(DistributionPtr of)
      : Recorded("weighted", std::move(of), {{"weights", domains::non_negative}}) {}

  DistributionPtr of_parts(std::vector<DistributionPtr> others) const override { return weighted(others[0]); }

  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    inner().log_density(x, inner_arguments(arguments), out, count);
    const Column weights = arguments[inner_size()];
    for (std::size_t i = 0; i < count; ++i) out[i] = times_log(weights.at(i), out[i]);
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    const auto counted = [&](const Blocks& at, std::span<const Blocks> given) {
      return given.back().values * inner().trace(at, inner_arguments(given));
    };
    return trace_cases(arguments.back().values > 0.0, x, arguments, counted,
                       [](auto&&...) { return Symbol(); });
  }

  Interval support(Arguments arguments) const override {
    const bool is_ignored = arguments.scalar(inner_size()) == 0;
    return opened(arguments, is_ignored, is_ignored);
  }
};

}  // namespace

DistributionPtr weighted(DistributionPtr inner) { return std::make_shared<Weighted>(std::move(inner)); }

}  // namespace hunch::stdlib
