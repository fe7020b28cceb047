// Starts that no draw from the prior gives, faults at proposals, and separate modes.
#include <numbers>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

constexpr std::array chain_methods{"gibbs", "metropolis_hastings", "slice", "tempering", "auto"};

/// The mean of x under this log density, by the midpoint rule.
double mean_under(double lower, double upper, const std::function<double(double)>& log_density) {
  constexpr int cells = 20'000;
  const auto at = [&](int c) { return lower + (upper - lower) * (c + 0.5) / cells; };
  double top = -1e300;
  for (int c = 0; c < cells; ++c) top = std::max(top, log_density(at(c)));
  double total = 0;
  double sum = 0;
  for (int c = 0; c < cells; ++c) {
    total += std::exp(log_density(at(c)) - top);
    sum += at(c) * std::exp(log_density(at(c)) - top);
  }
  return sum / total;
}

Posterior briefly(std::string_view source, const std::string& method,
                  const RunOptions& options = {.seed = 1}) {
  return Model::compile(source).infer({}, Method(method, {{"samples", 1500}}), options);
}

TEST_CASE("chains start within the supports that the data implies", "[starts]") {
  for (const char* method : chain_methods) {
    INFO(method);
    check_mean(briefly("x ~ exponential(2); observe [3.0, 40] ~ uniform(0, x)", method)["x"],
               mean_under(40, 55, [](double x) { return -2 * x - 2 * std::log(x); }));
    check_mean(briefly("x ~ normal(0, 1); observe [50.45, 49.55] ~ uniform(x - 0.5, x + 0.5)", method)["x"],
               mean_under(49.95, 50.05, [](double x) { return -x * x / 2; }));
    // The count beyond those that were seen is Poisson.
    check_mean(briefly("x ~ poisson(10); observe 90 ~ binomial(x, 0.7)", method)["x"], 93);
  }
}

TEST_CASE("chains start where conditions hold that the prior never meets", "[starts]") {
  for (const char* method : {"gibbs", "nuts"}) {
    INFO(method);
    check_mean(briefly("u: real[24] ~ uniform(0, 1); condition decreasing(u); query x = u[1]", method)["x"],
               24 / 25.0);
  }
  const auto starts = [](std::string_view source) {
    const Posterior posterior = infer(source, Gibbs{.samples = 1, .chains = 8, .warmup = 0});
    return posterior["ok"].mean == 1;
  };
  CHECK(
      starts("x: real[50]; x[1] ~ normal(0, 1); for t in 2..50 { x[t] ~ normal(x[t - 1], 0.3) }; "
             "condition x > 7; query ok = min(x) > 7"));
  CHECK(
      starts("e: real[40] ~ normal(0, 0.2); let x = cumulative_sum(e); condition x[5..40] > 7; query ok = "
             "x[5] > 7"));
  CHECK(
      starts("x ~ normal(0, 1); y ~ normal(0, 1); z ~ exponential(1); "
             "condition x + y > 20 && abs(x - y) < 0.01 && !(z <= x); query ok = z > 9.99"));
  CHECK(starts("x ~ normal(0, 1); condition x > 20 && log(x) < 4; query ok = x > 20"));
  CHECK(starts("p ~ dirichlet([50, 50, 1]); condition p[3] > 0.9 || p[1] > 0.999; query ok = p[2] < 0.1"));
}

TEST_CASE("counts move under the equations that tie them", "[starts]") {
  for (const char* method : {"gibbs", "metropolis_hastings"}) {
    INFO(method);
    const Posterior total =
        infer("x: int[6] ~ poisson([1, 1, 1, 1, 2, 4]); condition sum(x) == 90", Method(method));
    check_mean(total["x[6]"], 36);
    CHECK_FALSE(warns(total, "hard_constraint"));
    // With equal rates and fixed margins, a table is hypergeometric.
    const Posterior table = infer(
        "a ~ poisson(1); b ~ poisson(1); c ~ poisson(1); d ~ poisson(1); "
        "condition a + b == 30; condition c + d == 20; condition a + c == 15",
        Method(method));
    check_mean(table["a"], 9);
    CHECK(table["a"].ess > 400);
  }
}

TEST_CASE("a fault at a proposal is impossible, and is told only if the posterior reaches it", "[starts]") {
  for (const char* method : {"gibbs", "metropolis_hastings", "slice", "tempering", "nuts", "hmc", "auto"}) {
    INFO(method);
    const Posterior far =
        briefly("x ~ normal(0, 1); observe [80, 60] ~ poisson(100 - 200 * x * [1, 2])", method);
    check_mean(far["x"], mean_under(-0.5, 0.25, [](double x) {
                 return -x * x / 2 + 80 * std::log(100 - 200 * x) + 60 * std::log(100 - 400 * x) + 600 * x;
               }));
    CHECK_FALSE(warns(far, "undefined"));
    CHECK_CONTAINS(to_json(far), "draws from the prior have a fault");
    const Posterior near = briefly("x ~ normal(0.05, 0.1); observe 0 ~ binomial(5, x)", method);
    check_mean(near["x"],
               mean_under(0, 1, [](double x) { return -50 * (x - 0.05) * (x - 0.05) + 5 * std::log1p(-x); }));
    CHECK(warns(near, "undefined"));
  }
  CHECK_CONTAINS(error_of([] { briefly("s ~ uniform(-2, -1); observe 1 ~ normal(0, s)", "auto"); }),
                 "'sd' of normal must be positive");
  const Posterior label =
      briefly("x ~ uniform_int(1, 3); r ~ beta(1, 1); observe 30 ~ binomial(100, [r, 0.3][x])", "gibbs");
  CHECK((warns(label, "undefined") && label["x"].quantile(0.95) == 2));
}

TEST_CASE("chains start at the values that they are given", "[starts]") {
  const std::string source =
      "x: real[2] ~ normal(0, 5); s ~ half_normal(1); let y = 2 * s; "
      "observe [16, 16] ~ normal(x^2, 0.2)";
  const auto from = [&](const char* method, Data init) {
    return briefly(source, method, {.seed = 1, .init = std::move(init)});
  };
  for (const char* method : {"gibbs", "metropolis_hastings", "nuts", "auto"}) {
    INFO(method);
    const Posterior whole = from(method, Data().load_json(R"({"x": [-4, 4], "s": 1})"));
    CHECK((whole["x[1]"].quantile(0.95) < 0 && whole["x[2]"].quantile(0.05) > 0));
    CHECK(from(method, Data().set("x[2]", -4))["x[2]"].quantile(0.95) < 0);
  }
  const Posterior weighted = from("lw", Data().set("s", 1));
  CHECK_CONTAINS(weighted.notes.back(), "no use for starting values");
  CHECK_CONTAINS(error_of([&] { from("nuts", Data().set("z", 1)); }), "no variable 'z' to start");
  CHECK_CONTAINS(error_of([&] { from("nuts", Data().set("y", 1)); }), "'y' is computed");
  CHECK_CONTAINS(error_of([&] { from("nuts", Data().set("x", 1)); }), "has shape");
  CHECK_CONTAINS(error_of([] {
                   briefly("s ~ half_normal(1); observe 1 ~ normal(0, s)", "gibbs",
                           {.init = Data().set("s", -1)});
                 }),
                 "starting values");
}

TEST_CASE("auto weighs separate modes, and chains alone do not claim to", "[starts]") {
  const auto roots = [](double x) { return -(x - 2) * (x - 2) / 18 - (x * x - 9) * (x * x - 9) / 0.02; };
  const std::string smooth = "x ~ normal(2, 3); observe 9 ~ normal(x^2, 0.1)";
  // The spike is the likelihood at 0, and the slab a normal with both variances.
  const double odds = std::exp(-0.08 / 0.01 + 0.08 / 25.01) * std::sqrt(25.01 / 0.01);
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const auto run = [&](std::string_view source, const Method& method) {
      return Model::compile(source).infer({}, method, {.seed = seed});
    };
    const Posterior two = run(smooth, {});
    check_mean(two["x"], mean_under(-4, 4, roots));
    CHECK(two.warnings.empty());
    CHECK(warns(run(smooth, Nuts{}), "several_modes"));
    CHECK(warns(run(smooth, Gibbs{.samples = 500}), "high_rhat"));
    const Posterior spike =
        run("z ~ bernoulli(0.5); b ~ normal(0, z ? 1e-6 : 5); observe 0.4 ~ normal(b, 0.1); query z", {});
    check_mean(spike["z"], odds / (1 + odds));
    CHECK(spike.warnings.empty());
    if (seed > 3) continue;
    // The jump, where there is no mass, leaves it without a gradient.
    check_mean(run("x ~ normal(2, 3); observe 9 ~ normal(x^2 + (abs(x) < 1 ? 1 : 0), 0.1)", {})["x"],
               mean_under(-4, 4, roots));
  }
}

TEST_CASE("chains find the one mode that counts among many", "[starts]") {
  const Model model = Model::compile(
      "let t = linspace(0, 30, 80); w ~ uniform(0, 8); observe sin(5.3 * t) ~ normal(sin(w * t), 0.5)");
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const Posterior posterior = model.infer({}, {}, {.seed = seed});
    CHECK((posterior.method == "nuts" && posterior.warnings.empty() &&
           std::abs(posterior["w"].mean - 5.3) < posterior["w"].sd));
  }
}

TEST_CASE("chains find the slope where a large predictor leaves the prior on a plateau", "[starts]") {
  // For nearly all b above 0, the chance is 0.9, and the density has no slope.
  const std::string source =
      "b ~ normal(0, 1); observe [50, 62] ~ binomial(100, 0.9 * inv_logit(b * [1e9, 3e9])); query x = 1e9 * "
      "b";
  const double truth = mean_under(-3, 3, [](double x) {
    const auto term = [](double k, double z) {
      const double p = 0.9 / (1 + std::exp(-z));
      return k * std::log(p) + (100 - k) * std::log1p(-p);
    };
    return term(50, x) + term(62, 3 * x);
  });
  for (const char* method : {"auto", "gibbs", "metropolis_hastings", "slice"}) {
    INFO(method);
    check_mean(infer(source, Method(method))["x"], truth);
  }
}

TEST_CASE("the evidence of mirrored modes counts them all, or is doubted", "[starts]") {
  const std::string source =
      "x: real[2] ~ normal(0, 3); observe [4, 4] ~ normal(abs(x), 0.1); query m = abs(x[1])";
  check_evidence(infer(source, Importance{}),
                 2 * (std::log(2 / std::sqrt(2 * std::numbers::pi * 9.01)) - 8 / 9.01));
  CHECK(warns(infer(source, Nuts{.evidence = true}), "uncertain_evidence"));
  CHECK(infer(source, Nuts{}).warnings.empty());
}

TEST_CASE("smc keeps the evidence of a prior that underflows", "[starts]") {
  check_evidence(infer("r ~ gamma(0.002, 0.002); observe 2 ~ poisson(r)", Smc{}),
                 0.002 * std::log(0.002) - std::log(std::tgamma(0.002)) + std::log(std::tgamma(2.002)) -
                     2.002 * std::log(1.002) - std::log(2));
  CHECK(warns(infer("r ~ gamma(0.002, 1); observe 0 ~ poisson(r); query log(r)", Smc{}), "underflow"));
}

TEST_CASE("auto minimises what a program asks it to", "[starts]") {
  const Posterior posterior = infer("param q = 0; d ~ normal(3, 1); minimize (q - d)^2; query q");
  CHECK((posterior.method == "sgd" && std::abs(*posterior["q"].value - 3) < 0.05));
}

}  // namespace
}  // namespace hunch::test
