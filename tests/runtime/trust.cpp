// The coverage of errors, `compare` and `calibrate`.
#include <algorithm>
#include <cmath>

#include "runtime/posterior/ranks.hpp"
#include "stdlib/random/random.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/coverage.hpp"

namespace hunch::test {
namespace {

TEST_CASE("the errors of every sampler cover the truth 92 to 98 times in 100", "[trust]") {
  constexpr int seeds = 300;
  constexpr int wide_seeds = 100;
  for (const auto& [sampler, shares, wide, evidence] : measure_coverage(seeds, wide_seeds)) {
    INFO(sampler);
    for (const double share : shares) check_estimate(share, std::sqrt(0.95 * 0.05 / seeds), 0.95);
    CHECK(std::abs((shares[0] + shares[1] + shares[2]) / 3 - 0.95) <= 0.03);
    for (const double share : {wide, evidence.value_or(wide)})
      check_estimate(share, std::sqrt(0.95 * 0.05 / wide_seeds), 0.95);
  }
}

/// Its draws are 0.5 too high for its density, so forward methods and chains see different models.
constexpr const char* two_faced = R"(
distribution shifted(m: real) -> real {
  fn draw() { v ~ normal(m + 0.5, 1); return v }
  fn log_density(x) { return log_density(normal(m, 1), x) }
}
x ~ shifted(0)
observe 1 ~ normal(x, 2)
)";

TEST_CASE("a comparison accounts for every method that estimates", "[trust]") {
  const Comparison comparison =
      Model::load(source_path("examples/lawn.bif"))
          .compare(Data().observe("grass", "wet"), {{"samples", 3000}}, {.seed = 1});
  CHECK(comparison.disagreements.empty());
  CHECK(comparison.runs.size() + comparison.refusals.size() == methods().size() - 4);
  CHECK(comparison.refusals[0].method == "ancestral");
  CHECK_CONTAINS(comparison.refusals[0].reason, "evidence");
  CHECK(comparison.runs[0].samples == 3000);
  CHECK_CONTAINS(to_table(comparison), "sky = clear");
  CHECK_CONTAINS(to_table(comparison), "methods agree");
  CHECK_CONTAINS(error_of([] { Model::compile("data y: real; observe y ~ normal(0, 1)").compare(); }),
                 "no value is given");
  CHECK_CONTAINS(error_of([] {
                   Model::compile("x ~ normal(0, 1)").compare({}, {{"sample", 5}});
                 }),
                 "'sample'");
}

TEST_CASE("a comparison flags methods that disagree, and not a rare event that some never see", "[trust]") {
  const Comparison comparison = Model::compile(two_faced).compare({}, {{"samples", 2000}}, {.seed = 1});
  REQUIRE_FALSE(comparison.disagreements.empty());
  const auto& [name, lower, upper, distance] = comparison.disagreements[0];
  CHECK(name == "x");
  check_estimate(lower.estimate.value, lower.estimate.mcse, 0.2);
  CHECK(upper.estimate.value > 0.3);
  CHECK_CONTAINS(to_table(comparison), "disagree");
  CHECK_CONTAINS(to_json(comparison), "standard_errors");
  CHECK(Model::compile("x ~ bernoulli(0.0002)")
            .compare({}, {{"samples", 2000}}, {.seed = 1})
            .disagreements.empty());
}

Calibration calibrated(const std::string& source, const Method& method, const Data& data = {}) {
  return Model::compile(source).calibrate(data, method, {.seed = 1});
}

TEST_CASE("calibration passes right methods, however the model observes", "[trust]") {
  const LikelihoodWeighting weighting{.samples = 4000};
  const Calibration coin = Model::load(source_path("examples/coin.hunch"))
                               .calibrate({}, Gibbs{.samples = 200, .warmup = 50}, {.seed = 1});
  CHECK((coin.passed && coin.replicates == 200 && coin.results.size() == 3 && coin.method == "gibbs"));
  CHECK(calibrated("data y: real[J] = [1, 2, 3, 4]; mu ~ normal(0, 5); tau ~ half_cauchy(5); theta: real[J] "
                   "~ normal(mu, tau); observe y ~ normal(theta, 10)",
                   Nuts{.samples = 200, .chains = 2, .warmup = 200})
            .passed);
  for (const char* source :
       {"x ~ normal(0, 1); observe [1, 2] ~ normal(x, 1)",
        "x ~ normal(0, 1); y ~ normal(x, 0.5); observe y = 2",
        "x: real[2] ~ normal(0, 1); condition increasing(x); observe 0 ~ normal(x[1], 1)",
        "data y: real[3] = [9, 0, 0]; a ~ uniform(0, 1); for t in 2..3 { observe y[t] ~ normal(a * y[t - 1], "
        "2) }",
        "data y: real = 0; z ~ bernoulli(0.3); if z { observe y ~ normal(2, 1) } else { observe y ~ "
        "normal(0, 1) }",
        "x ~ normal(0, 1); observe 1 ~ normal(x, 1); query high = x given x > 0"}) {
    INFO(source);
    const Calibration calibration = calibrated(source, weighting);
    INFO(to_table(calibration));
    CHECK(calibration.passed);
  }
  const Calibration missing = calibrated("data y: real[N]; x ~ normal(0, 1); observe y ~ normal(x, 1)",
                                         weighting, Data().load_json(R"({"y": [1, null]})"));
  CHECK((missing.passed && missing.results.size() == 2));
  const Calibration network = Model::load(source_path("examples/lawn.bif"))
                                  .calibrate(Data().observe("grass", "wet"), Exact{}, {.seed = 1});
  CHECK((network.passed && !network.results.empty()));
}

TEST_CASE("calibration fails biased samplers, and says how", "[trust]") {
  const std::string model = "x ~ normal(0, 1); observe 0 ~ normal(x, 2); propose x ~ ";
  const Importance method{.samples = 2000};
  CHECK(calibrated(model + "truncated(normal(0, 2), lower = -0.5)", method).results[0].fault == "too high");
  const Calibration narrow = calibrated(model + "uniform(-1, 1)", method);
  CHECK(narrow.results[0].fault == "too narrow");
  CHECK((!narrow.passed && narrow.warnings[0].code == "miscalibrated"));
  CHECK(calibrated(two_faced, SliceSampling{.samples = 200, .warmup = 50}).results[0].fault == "too low");
}

TEST_CASE("calibration refuses what it cannot simulate, and ignores the number of threads", "[trust]") {
  CHECK_CONTAINS(error_of([] { calibrated("x ~ flat(); observe 1 ~ normal(x, 1)", {}); }), "improper prior");
  CHECK_CONTAINS(error_of([] { calibrated("x ~ normal(0, 1); factor -x^2", {}); }), "a factor");
  CHECK_CONTAINS(
      error_of([] {
        calibrated("data y: real = 1; x ~ normal(0, 1); observe y ~ normal(x, 1); observe y ~ normal(x, 2)",
                   {});
      }),
      "observed twice");
  CHECK_CONTAINS(error_of([] { calibrated("x ~ normal(0, 1); observe 1 ~ normal(x, 1)", Ancestral{}); }),
                 "evidence");
  CHECK_CONTAINS(error_of([] { calibrated("x ~ normal(0, 1)", Anneal{}); }), "no posterior");
  const Model model = Model::load(source_path("examples/coin.hunch"));
  const auto with_threads = [&](std::size_t threads) {
    return to_json(
        model.calibrate({}, LikelihoodWeighting{.samples = 500}, {.seed = 2, .threads = threads}, 30));
  };
  CHECK(with_threads(1) == with_threads(3));
}

TEST_CASE("uniform ranks fail the test as often as its level says", "[trust]") {
  constexpr int trials = 20'000;
  constexpr double level = 0.005;
  stdlib::Random random(1, 0);
  std::vector<double> ranks(200);
  int failures = 0;
  for (int trial = 0; trial < trials; ++trial) {
    random.uniform(ranks.data(), ranks.size());
    failures += posterior::judge_ranks("x", ranks, level).fault.empty() ? 0 : 1;
  }
  check_estimate(failures, std::sqrt(trials * level), trials * level);
}

}  // namespace
}  // namespace hunch::test
