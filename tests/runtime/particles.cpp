// Particle filters and tempered particles.
#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "tests/support/allocations.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Of x[t] ~ normal(0.8 x[t - 1], 0.6) from x[0] ~ normal(0, 1), seen with noise 1. It also follows x[0].
struct Kalman {
  void push(double y) {
    mean *= 0.8;
    variance = 0.64 * variance + 0.36;
    covariance *= 0.8;
    const double spread = variance + 1;
    log_evidence -= 0.5 * (std::log(2 * std::numbers::pi * spread) + (y - mean) * (y - mean) / spread);
    first_mean += covariance / spread * (y - mean);
    mean += variance / spread * (y - mean);
    covariance /= spread;
    variance /= spread;
  }
  double mean = 0, variance = 1, first_mean = 0, covariance = 1, log_evidence = 0;
};

double reading(int t) { return 2 * std::sin(0.7 * t); }

Kalman filtered(int length) {
  Kalman kalman;
  for (int t = 1; t <= length; ++t) kalman.push(reading(t));
  return kalman;
}

std::string series(int length, const std::string& proposal = "") {
  return fmt::format(
      "let T = {}; let y = 2 * sin(0.7 * (1..T)); x: real[T + 1]; x[1] ~ normal(0, 1)\nfor t in 1..T {{ x[t "
      "+ 1] ~ normal(0.8 * x[t], 0.6); {} }}\nobserve y ~ normal(x[2..T + 1], 1)\n",
      length, proposal);
}

TEST_CASE("the filter is right at every threshold, and under a proposal", "[methods]") {
  CHECK_CONTAINS(Model::compile(series(8)).explain({}, Smc{}), "filtered through");
  for (const double threshold : {0.0, 0.1, 0.5, 1.0}) {
    for (const char* proposal : {"", "propose x[t + 1] ~ normal(0.6 * x[t] + 0.26 * y[t], 0.55)"}) {
      CAPTURE(threshold, proposal);
      const Posterior posterior = infer(series(8, proposal), Smc{.samples = 100'000, .threshold = threshold});
      check_evidence(posterior, filtered(8).log_evidence);
      check_mean(posterior["x[9]"], filtered(8).mean);
    }
  }
}

TEST_CASE("the history of a long series follows its ancestors", "[methods]") {
  const Posterior posterior = infer(series(150), Smc{.samples = 50'000});
  check_evidence(posterior, filtered(150).log_evidence);
  check_mean(posterior["x[1]"], filtered(150).first_mean);
  check_mean(posterior["x[151]"], filtered(150).mean);
  // Resampling has left few lines of descent, and the error shows it.
  CHECK(posterior["x[1]"].mcse > 3 * posterior["x[151]"].mcse);
  CHECK(warns(infer(series(3000) + "query x[T]", Smc{.samples = 1000}), "uncertain_evidence"));
}

TEST_CASE("particles may meet different numbers of observations", "[methods]") {
  const std::string source =
      R"(z: int[12] ~ markov_chain([0.5, 0.5, 0], [[0.6, 0.3, 0.1], [0.2, 0.5, 0.3], [0.3, 0.3, 0.4]])
      for t in 1..12 { for i in 2..z[t] { observe t % 3 > 0 ~ bernoulli(0.9 / i) } }
      query z[3], z[12])";
  const Posterior exact = infer(source, Exact{});
  for (const double threshold : {0.0, 0.5, 1.0}) {
    for (const bool temper : {false, true}) {
      const Posterior posterior = infer(source, Smc{.threshold = threshold, .temper = temper});
      check_evidence(posterior, exact.log_evidence->value);
      for (const Summary& summary : posterior.summaries) check_mean(summary, exact[summary.name].mean);
    }
  }
}

TEST_CASE("a static model is tempered to a posterior far from its prior", "[methods]") {
  const std::string source =
      "m: real[3] ~ normal(0, 10); r ~ gamma(2, 1); observe [20, -5, 1] ~ normal(m, 0.01); observe 400 ~ "
      "poisson(r)";
  CHECK_CONTAINS(Model::compile(source).explain({}, Smc{}), "tempered");
  const Posterior posterior = infer(source, Smc{.samples = 8192});
  CHECK(posterior.warnings.empty());
  check_mean(posterior["m[1]"], 20 / (1 + 1e-6));
  check_mean(posterior["r"], 201);
  const double variance = 100 + 1e-4;
  check_evidence(posterior, -1.5 * std::log(2 * std::numbers::pi * variance) - 213 / variance +
                                std::log(401) - 402 * std::log(2));
}

constexpr std::string_view streamed = R"(data y: real[T]
    start ~ normal(0, 1); var x = start; var t = 0
    for value in y { next ~ normal(0.8 * x, 0.6); x = next; t = t + 1; observe value ~ normal(x, 1) }
    query x, t, start)";

TEST_CASE("an online filter follows the Kalman filter, in constant memory", "[methods]") {
  Filter filter = Model::compile(streamed).filter({}, "y", {}, {.seed = 1, .threads = 1});
  check_mean(filter.estimate()["x"], 0);
  std::vector<std::size_t> counts;
  for (int t = 1; t <= 60; ++t) {
    const std::size_t before = allocations();
    filter.push(reading(t));
    counts.push_back(allocations() - before);
    if (t % 20 != 1) continue;
    const Posterior posterior = filter.estimate();
    check_mean(posterior["x"], filtered(t).mean);
    check_mean(posterior["start"], filtered(t).first_mean);
    check_evidence(posterior, filtered(t).log_evidence);
    CHECK(posterior["t"].mean == t);
  }
  CHECK(*std::max_element(counts.begin() + 30, counts.end()) <=
        1.2 * static_cast<double>(*std::max_element(counts.begin(), counts.begin() + 30)));
  const Filter copy = filter;
  CHECK_CONTAINS(error_of([&] { filter.push(std::numeric_limits<double>::infinity()); }), "impossible");
  CHECK(figures_of(filter.estimate()) == figures_of(copy.estimate()));
}

TEST_CASE("a filter refuses a program that needs the whole stream", "[methods]") {
  const auto error = [](const std::string& source, const std::string& stream = "y") {
    return error_of(
        [&] { Model::compile("data y: real[T]; m ~ normal(0, 1)\n" + source).filter({}, stream); });
  };
  const std::string loop = "for v in y { observe v ~ normal(m, 1) }\n";
  CHECK(error(loop) == "no error");
  CHECK_CONTAINS(error(loop, "z"), "no data 'z'");
  CHECK_CONTAINS(error(""), "needs a top-level loop");
  CHECK_CONTAINS(error("for t in 1..T { observe y[t] ~ normal(m, 1) }"), "one element at a time");
  CHECK_CONTAINS(error(loop + loop), "one element at a time");
  CHECK_CONTAINS(error(loop + "condition m > 0"), "no evidence after");
  CHECK_CONTAINS(error("query 2 * m\n" + loop), "only variables carry");
}

}  // namespace
}  // namespace hunch::test
