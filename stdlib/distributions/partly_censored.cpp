// Censoring by indicators: a marked observation is only a bound on its outcome.
#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/reached.hpp"
#include "stdlib/distributions/recorded.hpp"

namespace hunch::stdlib {
namespace {

class PartlyCensored final : public Recorded {
 public:
  explicit PartlyCensored(DistributionPtr of)
      : Recorded(
            "partly censored", std::move(of),
            {{"left", domains::probability, Kind::boolean}, {"right", domains::probability, Kind::boolean}}) {
  }

  DistributionPtr of_parts(std::vector<DistributionPtr> others) const override {
    return partly_censored(others[0]);
  }
  bool takes_tails() const override { return true; }

  bool valid(Arguments arguments, std::size_t count) const override {
    const Column left = arguments[inner_size()];
    const Column right = arguments[inner_size() + 1];
    for (std::size_t i = 0; i < (left.varies || right.varies ? count : 1); ++i) {
      if (left.at(i) + right.at(i) > 1) return false;
    }
    return Recorded::valid(arguments, count);
  }
  Violation violation(Arguments arguments) const override {
    return Recorded::valid(arguments, 1) ? Violation{"an observation cannot be censored both left and right"}
                                         : Recorded::violation(arguments);
  }

  /// log P(X ≤ x) on the left, and log P(X ≥ x) on the right.
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override {
    inner().log_density(x, inner_arguments(arguments), out, count);
    for (std::size_t first = 0; first < count; first += Reached::capacity) {
      Reached at_most;
      Reached at_least;
      const Arguments given = arguments.from(first);
      const Column left = given[inner_size()];
      const Column right = given[inner_size() + 1];
      for (std::size_t i = 0; i < std::min(Reached::capacity, count - first); ++i) {
        at_most.add_if(left.at(i) != 0, i, x.at(first + i));
        at_least.add_if(right.at(i) != 0, i, x.at(first + i) - step());
      }
      at_most.score(inner(), Tail::lower, inner_arguments(given), out + first);
      at_least.score(inner(), Tail::upper, inner_arguments(given), out + first);
    }
  }

  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override {
    using Given = std::span<const Blocks>;
    const auto exactly = [&](const Blocks& at, Given given) {
      return inner().trace(at, inner_arguments(given));
    };
    const auto at_most = [&](const Blocks& at, Given given) {
      return select(given.back().values, not_a_number,
                    inner().trace_tail(Tail::lower, at, inner_arguments(given)));
    };
    const auto at_least = [&](const Blocks& at, Given given) {
      return inner().trace_tail(Tail::upper, at.with(at.values - step()), inner_arguments(given));
    };
    const auto not_left = [&](const Blocks& at, Given given) {
      return trace_cases(given.back().values, at, given, at_least, exactly);
    };
    return trace_cases(arguments[inner_size()].values, x, arguments, at_most, not_left);
  }

  /// A bound may lie outside the support, on the side where it says nothing.
  Interval support(Arguments arguments) const override {
    return opened(arguments, arguments.scalar(inner_size() + 1) != 0, arguments.scalar(inner_size()) != 0);
  }

 private:
  /// P(X ≥ x) is the upper tail at x less this.
  double step() const { return signature().discrete() ? 1 : 0; }
};

}  // namespace

DistributionPtr partly_censored(DistributionPtr inner) {
  return std::make_shared<PartlyCensored>(std::move(inner));
}

}  // namespace hunch::stdlib
