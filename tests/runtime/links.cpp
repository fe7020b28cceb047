// Probabilities that would round to 0 or 1: carried in logs, or else warned of.
#include <fmt/format.h>

#include <cmath>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// The logs of the normal's tails, and of the logistic's.
constexpr std::string_view tail_logs = R"(
    fn lo(x) { return log_cdf(normal(0, 1), x) }
    fn hi(x) { return log_ccdf(normal(0, 1), x) }
    fn up(x) { return -log1p_exp(-x) }
    fn down(x) { return -log1p_exp(x) }
    b ~ normal(0, 100)
    g ~ beta(2, 2)
)";

/// That a statement adds this term to the log density, with its gradient, in the middle and far out.
void check_term(const std::string& statement, const std::string& term,
                std::initializer_list<double> points = {-900, -45, -9, -0.3, 0.4, 9, 45, 900}) {
  INFO(statement);
  const auto density_of = [](const std::string& text) {
    return Model::compile(std::string(tail_logs) + text).density({});
  };
  Density written = density_of(statement);
  Density by_hand = density_of("factor " + term);
  for (const double b : points) {
    CAPTURE(b);
    std::vector<double> point(2, 0.3);
    point[written.index("b")] = b;
    std::vector<double> slopes(2);
    std::vector<double> true_slopes(2);
    const double truth = by_hand.log_density(point, true_slopes);
    REQUIRE(std::isfinite(truth));
    const auto is_near = [](double x, double y) { return std::abs(x - y) <= 1e-9 * (1 + std::abs(y)); };
    const double plain = written.log_density(point);
    const double traced = written.log_density(point, slopes);
    CAPTURE(truth, plain, traced, slopes, true_slopes);
    CHECK((is_near(plain, truth) && is_near(traced, truth) &&
           std::ranges::equal(slopes, true_slopes, is_near)));
  }
}

TEST_CASE("a probability keeps both its logs, however it is spelt", "[gradients][links]") {
  const std::vector<std::array<std::string, 3>> cases{
      {"Phi(b)", "lo(b)", "hi(b)"},
      {"1 - Phi(b)", "hi(b)", "lo(b)"},
      {"(1 + erf(b / sqrt(2))) / 2", "lo(b)", "hi(b)"},
      {"cdf(normal(g, 2), b)", "lo((b - g) / 2)", "hi((b - g) / 2)"},
      {"1 / (1 + exp(-b))", "up(b)", "down(b)"},
      {"(1 + exp(-b))^(-1)", "up(b)", "down(b)"},
      {"exp(b + g) / (1 + exp(b + g))", "up(b + g)", "down(b + g)"},
      {"exp(b) / (exp(g) + exp(b))", "up(b - g)", "down(b - g)"},
      {"1 / (1 + 10^(b / 4))", "down(b * log(10) / 4)", "up(b * log(10) / 4)"},
      {"g * exp(b) / (1 + g * exp(b))", "up(b + log(g))", "down(b + log(g))"},
      {"0.5 + 0.5 * tanh(b)", "up(2 * b)", "down(2 * b)"},
      {"1 - exp(-g * abs(b))", "log1m_exp(-g * abs(b))", "-g * abs(b)"},
      {"-expm1(-b * b)", "log1m_exp(-b * b)", "-b * b"},
      {"g + (1 - g) * Phi(b)", "log_sum_exp(log(g), log1m(g) + lo(b))", "log1m(g) + hi(b)"},
      {"g + (1 - g) / (1 + exp(-b))", "log_sum_exp(log(g), log1m(g) + up(b))", "log1m(g) + down(b)"},
      {"g * Phi(b)", "log(g) + lo(b)", "log_sum_exp(log1m(g), log(g) + hi(b))"},
      {"g * Phi(b) + (1 - g) * inv_logit(b)", "log_sum_exp(log(g) + lo(b), log1m(g) + up(b))",
       "log_sum_exp(log(g) + hi(b), log1m(g) + down(b))"},
      {"Phi(b) * inv_logit(b)", "lo(b) + up(b)", "log_sum_exp(hi(b), lo(b) + down(b))"},
      {"Phi(b) + Phi(g) - Phi(b) * Phi(g)", "log_sum_exp(lo(b), hi(b) + lo(g))", "hi(b) + hi(g)"},
      {"Phi(b)^2", "2 * lo(b)", "hi(b) + log_sum_exp(0, lo(b))"},
      {"Phi(b) * Phi(b)", "2 * lo(b)", "hi(b) + log_sum_exp(0, lo(b))"},
      {"1 - product(1 - Phi([b, b / 2]))", "log_sum_exp(lo(b), hi(b) + lo(b / 2))", "hi(b) + hi(b / 2)"},
      {"2 * Phi(abs(b)) - 1", "log1m_exp(log(2) + hi(abs(b)))", "log(2) + hi(abs(b))"},
      {"Phi(b + g) - Phi(b)",
       "b > 0 ? log_diff_exp(hi(abs(b)), hi(abs(b) + g)) : log_diff_exp(lo(g - abs(b)), lo(-abs(b)))",
       "log_sum_exp(lo(b), hi(b + g))"},
      {"[0.2, Phi(b), g][g > 0 ? 2 : 1]", "lo(b)", "hi(b)"},
      {"g > 0.1 ? Phi(b) : 1", "lo(b)", "hi(b)"},
      {"g > 0.1 ? cdf(normal(g, 1), b) : 1", "lo(b - g)", "hi(b - g)"},
  };
  for (const auto& [p, of_p, of_rest] : cases) {
    check_term(fmt::format("observe true ~ bernoulli({})", p), of_p);
    check_term(fmt::format("observe false ~ bernoulli({})", p), of_rest);
    check_term(fmt::format("let p = {}\nfactor log(p) + 2 * log(1 - p)", p),
               fmt::format("({}) + 2 * ({})", of_p, of_rest));
  }
  check_term("observe false ~ bernoulli(1 - exp(-exp(b)))", "-exp(b)", {-900, -9, 0.4, 4, 45});
  check_term("observe true ~ bernoulli(1 - exp(-g * exp(b)))", "b + log(g)", {-900, -45});
  check_term("observe false ~ bernoulli(1 - (1 - g)^(b * b))", "b * b * log1m(g)");
}

TEST_CASE("each distribution of a probability takes it in logs", "[gradients][links]") {
  check_term("observe 2 ~ binomial(5, Phi(b))", "log(10) + 2 * lo(b) + 3 * hi(b)");
  check_term("observe 3 ~ geometric(Phi(b))", "lo(b) + 3 * hi(b)");
  check_term("observe 3 ~ negative_binomial(successes = 2, p = Phi(b))", "log(4) + 2 * lo(b) + 3 * hi(b)");
  check_term("observe 2 ~ categorical([Phi(b), 1 - Phi(b)])", "hi(b)");
  check_term("observe [2, 0, 1] ~ multinomial([g * Phi(b), (1 - g) * Phi(b), 1 - Phi(b)])",
             "log(3) + 2 * (log(g) + lo(b)) + hi(b)");
  check_term("observe 2 ~ censored(binomial(3, Phi(b)), upper = 3)", "log(3) + 2 * lo(b) + hi(b)");
  check_term("observe 2 ~ truncated(binomial(3, Phi(b)), lower = 1)",
             "log(3) + 2 * lo(b) + hi(b) - log1m_exp(3 * hi(b))", {-9, 0.4, 9, 20});
  check_term("observe 1 ~ mixture([g, 1 - g], [binomial(0, 0.5), binomial(2, Phi(b))])",
             "log1m(g) + log(2) + lo(b) + hi(b)");
  check_term("let f = Phi([0, g, 1] - b)\nobserve 3 ~ categorical(differences([0, f[1], f[2], f[3], 1]))",
             "log_diff_exp(lo(1 - b), lo(g - b))", {-0.3, 9, 45, 900});
  check_term("factor log_density(bernoulli(Phi(b)), false)", "hi(b)");
  check_term(
      "let p = Phi(b)\nif g > 0.1 { observe false ~ bernoulli(p) } else { observe true ~ bernoulli(p) }",
      "hi(b)");
  check_term(
      "let p = Phi(b)\nvar q = 0.5\nvar s = 3.0\nif g > 0.1 { q = p * cdf(normal(0, g), 0); s = b * b "
      "}\nobserve true ~ bernoulli(q)\nfactor -s",
      "lo(b) + log(0.5) - b * b");
  for (const int n : {3, 300}) {
    const std::string x = fmt::format("linspace(-1, 1, {})", n);
    check_term(
        fmt::format(
            "for x in {} {{ observe false ~ bernoulli(g + x > -5 ? cdf(normal(0, 1 + g), b * x) : 1) }}", x),
        fmt::format("sum(hi(b * {} / (1 + g)))", x));
    check_term(
        fmt::format("let p = Phi(b * {})\nfor i in 1..{} {{ observe false ~ bernoulli(p[{} + 1 - i]) }}", x,
                    n, n),
        fmt::format("sum(hi(b * {}))", x));
    check_term(fmt::format("for x in {} {{ observe 3 ~ categorical([Phi(b * x), Phi(b * x + g) - Phi(b * x), "
                           "1 - Phi(b * x + g)]) }}",
                           x),
               fmt::format("sum(hi(b * {} + g))", x));
    check_term(fmt::format("let on = {} > 0\nobserve on ~ bernoulli(on * Phi(b))", x),
               fmt::format("{} * lo(b)", n / 2));
    check_term(fmt::format("let t = max({}, 0)\nobserve t < 0 ~ bernoulli(1 - exp(-g * t))", x),
               fmt::format("-g * sum(max({}, 0))", x));
  }
}

TEST_CASE("a probability that leaves its bounds is still a fault", "[methods][links]") {
  const auto error_for = [](std::string_view law) {
    return error_of([&] { infer(fmt::format("b ~ uniform(1, 2)\nobserve 1 ~ {}", law), Method("lw")); });
  };
  CHECK_CONTAINS(error_for("binomial(2, 2 * Phi(b))"), "'p' of binomial must be between 0 and 1, but is 1.");
  CHECK_CONTAINS(error_for("binomial(2, 1 - exp(b))"), "'p' of binomial must be between 0 and 1, but is -");
  CHECK_CONTAINS(error_for("categorical([Phi(b), Phi(b)])"), "must sum to 1");
  CHECK_CONTAINS(error_for("categorical([Phi(b), Phi(0) - Phi(b), 0.5])"), "number 2 is negative");
}

/// The posterior mean, by the midpoint rule.
double mean_of(const std::function<double(double)>& log_density, double low, double high) {
  constexpr int points = 20000;
  const double level = log_density(0.5 * (low + high));
  double mass = 0;
  double moment = 0;
  for (int i = 0; i < points; ++i) {
    const double x = low + (high - low) * (i + 0.5) / points;
    mass += std::exp(log_density(x) - level);
    moment += x * std::exp(log_density(x) - level);
  }
  return moment / mass;
}

/// One survivor of a dose at which the probability rounds to 1, from b = 1.21 on.
constexpr std::string_view survivor = "b ~ normal(1, 0.5)\nlet h = exp(b * [0.5, 3.0])\n";

TEST_CASE("every method sees past an outlier", "[methods][links]") {
  const double truth = mean_of(
      [](double b) {
        const double h = std::exp(0.5 * b);
        return -2 * (b - 1) * (b - 1) + 9200 * std::log(-std::expm1(-h)) - 800 * h - std::exp(3 * b);
      },
      1, 2.2);
  const Model model = Model::compile(std::string(survivor) +
                                     "observe [9200, 0] ~ binomial([10000, 1], 1 - exp(-h))\nquery b");
  for (const char* method :
       {"gibbs", "mh", "nuts", "slice", "lw", "importance", "smc", "tempering", "auto"}) {
    INFO(method);
    const Posterior result = model.infer({}, Method(method), {.seed = 1, .log_likelihood = true});
    check_mean(result["b"], truth);
    CHECK(std::isfinite(result["log_lik[2]"].mean));
    CHECK_FALSE(warns(result, "rounding"));
  }
}

TEST_CASE("a wall that rounding makes is warned of, and a true zero is not", "[methods][links]") {
  for (const char* method : {"gibbs", "nuts", "lw", "smc"}) {
    INFO(method);
    const std::string clamped =
        std::string(survivor) + "observe [9200, 0] ~ binomial([10000, 1], abs(1 - exp(-h)))";
    const Posterior result = infer(clamped, Method(method));
    const auto found = std::ranges::find(result.warnings, "rounding", &Warning::code);
    REQUIRE(found != result.warnings.end());
    CHECK_CONTAINS(found->message, "line 3");
    CHECK_FALSE(
        warns(infer("b ~ normal(0, 2)\nobserve false ~ bernoulli(min(2 * Phi(b), 1))", Method(method)),
              "rounding"));
    CHECK_FALSE(
        warns(infer("b ~ normal(0, 9)\nobserve true ~ bernoulli(abs(Phi(b)))", Method(method)), "rounding"));
  }
}

TEST_CASE("a distribution with only a cdf has both its far tails", "[methods][links]") {
  const std::string wait = R"(distribution wait(r) -> real {
        fn log_density(x) { return log(r) - r * x }
        fn support() { return [0, inf] }
        fn cdf(x) { return 1 - exp(-r * x) }
      }
      r ~ gamma(2, 0.5)
      )";
  for (const char* method : {"nuts", "slice"}) {
    INFO(method);
    const Method brief(method, {{"samples", 500}, {"warmup", 200}, {"chains", 1}});
    const Posterior above =
        infer(wait + "observe [20.5, 20.25, 20.25] ~ truncated(wait(r), lower = 20)", brief);
    check_mean(above["r"], 5 / 1.5);
    CHECK_FALSE((warns(above, "rounding") || warns(above, "divergent")));
    const Posterior below = infer(wait + "observe 1e-20 ~ censored(wait(r), lower = 1e-20)", brief);
    check_mean(below["r"], 3 / 0.5);
    CHECK_FALSE((warns(below, "rounding") || warns(below, "divergent")));
  }
}

TEST_CASE("a tail that cannot be summed is warned of", "[methods][links]") {
  const Posterior result = infer(R"(distribution trials(r) -> int {
        fn log_density(k) { return log1m_exp(-r) - r * k }
        fn support() { return [0, inf] }
        fn cdf(k) { return 1 - exp(-r * (k + 1)) }
      }
      r ~ gamma(2, 1000)
      observe [1000001, 1000003] ~ truncated(trials(r), lower = 1000000))",
                                 Method("slice", {{"samples", 50}, {"warmup", 30}, {"chains", 1}}));
  CHECK(warns(result, "rounding"));
}

}  // namespace
}  // namespace hunch::test
