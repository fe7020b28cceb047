// NUTS and HMC on densities that are written by hand: no model, plan or schedule has a part in them.
#include <cmath>
#include <numbers>

#include "runtime/inference/hamiltonian/kernel.hpp"
#include "runtime/posterior/diagnostics.hpp"
#include "stdlib/base/constants.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

using inference::hamiltonian::Trajectory;

/// x[i] = 3 + scale[i] · z[i], where the z are a stationary autoregression of variance 1.
class Autoregression final : public density::LogDensity {
 public:
  static constexpr double centre = 3;
  static constexpr double correlation = 0.9;

  explicit Autoregression(std::size_t dimension) : dimension_(dimension) {}
  /// From 0.01 to 100.
  static double scale(std::size_t i) { return std::pow(10, static_cast<double>(i % 5) - 2); }
  static double standard(const double* x, std::size_t i) { return (x[i] - centre) / scale(i); }

  std::size_t dimension() const override { return dimension_; }
  double log_density(const double* x, double* gradient) override {
    double total = 0;
    for (std::size_t i = 0; i < dimension_; ++i) {
      const double variance = i == 0 ? 1 : 1 - correlation * correlation;
      const double residual = standard(x, i) - (i == 0 ? 0 : correlation * standard(x, i - 1));
      total -= 0.5 * residual * residual / variance;
      gradient[i] = -residual / variance / scale(i);
      if (i > 0) gradient[i - 1] += correlation * residual / variance / scale(i - 1);
    }
    return total;
  }

 private:
  std::size_t dimension_;
};

/// Of the log of a gamma(2, 1) variable; or without a value above a limit.
class LogOfGamma final : public density::LogDensity {
 public:
  explicit LogOfGamma(double limit = infinity) : limit_(limit) {}

  std::size_t dimension() const override { return 1; }
  double log_density(const double* y, double* gradient) override {
    *gradient = 2 - std::exp(*y);
    return *y > limit_ ? not_a_number : 2 * *y - std::exp(*y);
  }

 private:
  double limit_;
};

class HandWrittenChain {
 public:
  static constexpr std::uint64_t warmup = 600;
  static constexpr std::size_t draws = 4000;

  HandWrittenChain(density::LogDensity& density, Trajectory trajectory)
      : kernel(density.dimension(), {.trajectory = trajectory, .warmup = warmup}) {
    stdlib::Random random(1, 0);
    REQUIRE(kernel.start(density, random));
    for (std::uint64_t step = 1; step <= warmup + draws; ++step) {
      const std::uint64_t sweep = step <= warmup ? step : 0;
      kernel.learn(density, random, kernel.transition(density, random, sweep), sweep);
      if (sweep == 0 && !kernel.undefined_at().empty()) undefined_at = kernel.undefined_at();
      if (sweep == 0) points_.emplace_back(kernel.point(), kernel.point() + density.dimension());
    }
  }

  void check_expectation(const std::function<double(const double*)>& f, double truth) const {
    std::vector<double> values;
    double mean = 0;
    for (const std::vector<double>& point : points_) mean += values.emplace_back(f(point.data())) / draws;
    posterior::Sequences halves{values, draws / 2};
    const double error = std::sqrt(posterior::variance_of_mean(halves));
    CHECK(error < 0.15);
    check_estimate(mean, error, truth);
  }

  inference::hamiltonian::Kernel kernel;
  std::vector<double> undefined_at;

 private:
  std::vector<std::vector<double>> points_;
};

TEST_CASE("trajectories on a hand-written normal have its moments", "[gradients]") {
  for (const Trajectory trajectory : {Trajectory::no_u_turn, Trajectory::fixed_length}) {
    Autoregression density(10);
    const HandWrittenChain chain(density, trajectory);
    const auto z = Autoregression::standard;
    for (std::size_t i = 1; i < density.dimension(); ++i) {
      INFO(i);
      chain.check_expectation([&](const double* x) { return z(x, i); }, 0);
      chain.check_expectation([&](const double* x) { return z(x, i) * z(x, i); }, 1);
      chain.check_expectation([&](const double* x) { return z(x, i) * z(x, i - 1); },
                              Autoregression::correlation);
    }
    CHECK(chain.kernel.statistics()->divergences == 0);
    // Without a metric, scales that are 10,000 apart would take thousands of steps.
    CHECK(chain.kernel.statistics()->gradients < 10 * HandWrittenChain::draws);
  }
}

TEST_CASE("NUTS draws from a skewed hand-written density", "[gradients]") {
  LogOfGamma density;
  const HandWrittenChain chain(density, Trajectory::no_u_turn);
  chain.check_expectation([](const double* y) { return *y; }, 1 - std::numbers::egamma);
  chain.check_expectation([](const double* y) { return std::exp(*y); }, 2);
  CHECK(chain.undefined_at.empty());
}

TEST_CASE("divided steps keep the density, though a whole one is far too long", "[gradients]") {
  LogOfGamma density;
  inference::hamiltonian::Dynamics dynamics(1);
  dynamics.step_size = 4;
  dynamics.divides_steps = true;
  REQUIRE(dynamics.position.weigh(density));
  stdlib::Random random(1, 0);
  constexpr std::size_t draws = 40'000;
  for (const Trajectory trajectory : {Trajectory::no_u_turn, Trajectory::fixed_length}) {
    posterior::Sequences halves{{}, draws / 2};
    double mean = 0;
    std::size_t one_way = 0;
    while (halves.values.size() < draws) {
      const auto transition = trajectory == Trajectory::no_u_turn ? dynamics.no_u_turn(density, random, 6)
                                                                  : dynamics.fixed_length(density, random, 2);
      one_way += transition.one_way ? 1 : 0;
      mean += halves.values.emplace_back(std::exp(dynamics.position.point[0])) / draws;
    }
    CHECK(one_way > draws / 100);
    check_estimate(mean, std::sqrt(posterior::variance_of_mean(halves)), 2);
  }
}

TEST_CASE("NUTS says where a hand-written density has no value", "[gradients]") {
  LogOfGamma cut(1);
  const HandWrittenChain chain(cut, Trajectory::no_u_turn);
  CHECK(chain.kernel.statistics()->divergences > 0);
  CHECK(chain.undefined_at.at(0) > 1);

  LogOfGamma nowhere(-infinity);
  stdlib::Random random(1, 0);
  CHECK_FALSE(inference::hamiltonian::Kernel(1, {}).start(nowhere, random));
}

}  // namespace
}  // namespace hunch::test
