// `ode` against closed forms: its values, its derivatives, its posteriors and its faults.
#include <fmt/format.h>

#include <cmath>

#include "tests/support/allocations.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// `solved` and `exact` are expressions in the variables a, b and c. In the first, OPTIONS stands for the
/// options of ode. Values and gradients must agree under both schemes, at a = 0.7, b = 1.3 and c = 2.1.
void check_ode(const std::string& functions, const std::string& solved, const std::string& exact) {
  const auto evaluate = [&](const std::string& expression) {
    Density density = Model::compile("a ~ normal(0, 9); b ~ normal(0, 9); c ~ normal(0, 9)\n" + functions +
                                     "\nfactor " + expression)
                          .density();
    std::vector<double> results(3);
    results.push_back(density.log_density(std::array{0.7, 1.3, 2.1}, results));
    return results;
  };
  const std::vector<double> wanted = evaluate(exact);
  for (const bool stiff : {false, true}) {
    std::string call = solved;
    for (std::size_t at = call.find("OPTIONS"); at != std::string::npos; at = call.find("OPTIONS"))
      call.replace(at, 7, fmt::format("tolerance = 1e-10, stiff = {}", stiff));
    INFO(functions << "\n" << call);
    const std::vector<double> found = evaluate(call);
    for (std::size_t i = 0; i < found.size(); ++i) {
      CAPTURE(i, found[i], wanted[i]);
      CHECK(std::abs(found[i] - wanted[i]) <= 1e-7 * std::max(1.0, std::abs(wanted[i])));
    }
  }
}

double constant_of(const std::string& source) { return infer(source, Ancestral{.samples = 2})["x"].mean; }

std::string ode_error(const std::string& source, const Method& method = {}) {
  return error_of([&] { infer(source, method); });
}

TEST_CASE("ode has exact derivatives in the parameters, the state, the times and the start", "[ode]") {
  const std::string decay = "fn f(t, z) { return -a * z }";
  check_ode(decay, "ode(f, b, [0.5, 1, 4], OPTIONS) * [1, 2, 3]", "b * exp(-a * [0.5, 1, 4]) * [1, 2, 3]");
  check_ode(decay, "ode(f, 2, [b, c, 3], start = a / 2, OPTIONS)", "2 * exp(-a * ([b, c, 3] - a / 2))");
  check_ode(decay, "ode(f, c, [b, b, 2, 2], start = b, OPTIONS)", "c * exp(-a * ([b, b, 2, 2] - b))");
  check_ode(decay, "ode(f, [[b, 1], [2, c]], 3, OPTIONS)[2] * [1, 2]", "[2, 2 * c] * exp(-3 * a)");
  check_ode("fn f(t, z) { return [z[2], -a^2 * z[1]] }", "ode(f, [b, 0], 1..20, OPTIONS)[1..20, 1]",
            "b * cos(a * (1..20))");
  check_ode("fn f(t, z) { return a * z * (1 - z / c) }", "ode(f, b, 5, OPTIONS)",
            "c / (1 + (c / b - 1) * exp(-5 * a))");
  check_ode("fn f(t, z) { return cos(b * t) * z }", "ode(f, 1, c, start = a, OPTIONS)",
            "exp((sin(b * c) - sin(b * a)) / b)");
  check_ode("fn f(t, z) { return a }", "ode(f, 0, c, OPTIONS)", "a * c");
  check_ode("fn f(t, z) { return t^b }", "ode(f, 0, c, OPTIONS)", "c^(b + 1) / (b + 1)");
  // The state stands still, and only its sensitivities can set the steps.
  check_ode("fn f(t, z) { return 5 * (1.3 - z) }", "100 * ode(f, b, [1, 900], OPTIONS)",
            "100 * (1.3 + (b - 1.3) * exp(-5 * [1, 900]))");
  // The Jacobian is infinite at the start.
  check_ode("fn f(t, z) { return [a, sqrt(z[1])] }", "ode(f, [0, 1], c, OPTIONS)[2]",
            "1 + sqrt(a) * c^1.5 / 1.5");
}

TEST_CASE("the slope of ode may use the whole language", "[ode]") {
  check_ode("let m = [[-a, 0], [a, -b]]\nfn f(t, z) { return m @ z }", "ode(f, [c, 0], 2, OPTIONS)[2]",
            "c * a / (b - a) * (exp(-2 * a) - exp(-2 * b))");
  check_ode(R"(fn rate() { return exp(a) }
               fn f(t, z: real[n]) {
                 var d = -rate() * z
                 for i in 2..n { d[i] = d[i] + rate() * z[i - 1] }
                 return d
               })",
            "ode(f, [i == 1 ? b : 0 for i in 1..50], c, OPTIONS)[5]",
            "b * exp(-rate() * c) * (rate() * c)^4 / 24");
  check_ode("let k = a * (1..60) / 30\nfn f(t, z) { return -k * tanh(z) }",
            "ode(f, [b for i in 1..60], 1, OPTIONS)", "asinh(sinh(b) * exp(-k))");
  check_ode("fn f(t, z) { return a * (mean(z) - z) }", "ode(f, b * (1..60), 1, OPTIONS)[1]",
            "b * (30.5 - 29.5 * exp(-a))");
  check_ode("let d = exponential(a)\nfn f(t, z) { return exp(log_density(d, t)) }", "ode(f, 0, c, OPTIONS)",
            "1 - exp(-a * c)");
  check_ode("var k = a\nfn f(t, z) { return -k * z }\nlet first = ode(f, 1, 1, tolerance = 1e-10)\nk = 2",
            "first + ode(f, b, 1, OPTIONS)", "exp(-a) + b * exp(-2)");
  check_ode("fn g(t, z) { return -a * z }\nfn f(t, z) { return ode(g, b, t, tolerance = 1e-11) }",
            "ode(f, 0, c, OPTIONS)", "b * (1 - exp(-a * c)) / a");
  check_ode("k: real[2]\nk[1] = a\nfn f(t, z) { return -k[1] * z }", "ode(f, b, 1, OPTIONS)", "b * exp(-a)");
}

TEST_CASE("ode hands further arguments on to its function", "[ode]") {
  const std::string functions = R"(let rates = [a, b, c, 0.4]
    fn f(t, z, k, i) { return -k * rates[i] * z }
    fn level(i) { return ode(f, i, 2, rates[5 - i], i = i, tolerance = 1e-10) })";
  const std::string exact = "[i * exp(-2 * rates[i] * rates[5 - i]) for i in 1..4]";
  check_ode(functions, "[level(i) for i in 1..4]", exact);
  check_ode(functions, "[ode(f, i, 2, rates[5 - i], i, OPTIONS) for i in 1..4]", exact);
  // Loops that are long enough to be bound once.
  check_ode("fn f(t, z, k) { return -k * z }", "[ode(f, b, [1, i], a / i, OPTIONS) for i in 1..40]",
            "[b * exp(-a / i * [1, i]) for i in 1..40]");
  check_ode("fn f(t, z, n) { return sum([t > k * a && t < k * a + 0.01 ? b : 0 for k in 1..n]) }",
            "[ode(f, 0, 9, i % 3 + 1, OPTIONS) for i in 1..40]", "0.01 * b * ((1..40) % 3 + 1)");
}

TEST_CASE("ode finds where its slope jumps, and has the derivative of that time too", "[ode]") {
  check_ode("fn f(t, z) { return (t < b ? a : -c) * z }", "ode(f, 1, [1, 2], OPTIONS)",
            "[exp(a), exp(a * b - c * (2 - b))]");
  check_ode("fn f(t, z) { if z > c { return b }; return a * z }", "ode(f, 1, 5, OPTIONS)",
            "c + b * (5 - log(c) / a)");
  check_ode("fn f(t, z) { return a > 1 ? z : -b * z }", "ode(f, c, 1, OPTIONS)", "c * exp(-b)");
  check_ode("fn f(t, z) { return -min(a, b * z) }", "ode(f, c, 4, OPTIONS)",
            "a / b * exp(-b * (4 - (c - a / b) / a))");
  check_ode("let k = [a, b, c]\nfn f(t, z) { return k[floor(t) + 1] }", "ode(f, 0, [1.5, 3], OPTIONS)",
            "[a + b / 2, a + b + c]");
  check_ode("fn f(t, z) { return round(t / c) }", "ode(f, 0, 4, OPTIONS)", "c + 2 * (4 - 1.5 * c)");
  // The branch that holds before the crossing has no value after it.
  check_ode("fn f(t, z) { return t < b ? 1 + (b - t)^2.5 : a }", "ode(f, 0, c, OPTIONS)",
            "b + b^3.5 / 3.5 + a * (c - b)");
}

TEST_CASE("ode steps over no dose, however short", "[ode]") {
  const auto dosed = [](const std::string& rate, const std::string& total) {
    check_ode("fn f(t, z) { return " + rate + " }", "ode(f, 0, 100, OPTIONS)", total);
  };
  dosed("t > 30 * b && t < 30 * b + a / 1000 ? 1000 * c : 0", "a * c");
  dosed("abs(t - 50) < a / 1000 ? 1000 : 0", "2 * a");
  dosed("(t - 50)^2 < a / 1e4 ? 100 : 0", "2 * sqrt(a)");
  dosed("100 * max(0, a - 100 * abs(t - 20 * c))", "a^2");
  dosed("(t - b) % 24 < a / 100 ? 100 * c : 0", "5 * a * c");
  dosed("sin(2 * pi * t / 10) > 1 - a / 100 ? 1 : 0", "100 * acos(1 - a / 100) / pi");
  dosed("sum((t > c * (1..40)) * (t < c * (1..40) + a / 50))", "0.8 * a");
}

TEST_CASE("the error of ode is relative, whatever the units", "[ode]") {
  for (const char* scale : {"1e-30", "1", "1e30"}) {
    const double ratio = constant_of(
        fmt::format("fn f(t, z) {{ return -z }}\nquery x = ode(f, {0}, 12) / ({0} * exp(-12))", scale));
    CHECK(std::abs(ratio - 1) < 2e-5);
  }
  const double grown = constant_of("fn f(t, z) { return [0, z[2]] }\nquery x = ode(f, [1, 1e-9], 20)[2]");
  CHECK(std::abs(grown / (1e-9 * std::exp(20)) - 1) < 2e-5);
}

TEST_CASE("the error of ode makes no decay negative, and turns no total back", "[ode]") {
  for (const char* stiff : {"false", "true"}) {
    const Posterior prior = infer(fmt::format(R"(
      k: real[4] ~ lognormal(0, 3)
      fn f(t, y) {{
        let infections = k[1] * y[3] / (y[3] + 1e6) * y[1]
        return [-infections, infections - k[2] * y[2], k[3] * y[2] - k[4] * y[3]]
      }}
      let y = ode(f, [1e4, 0, 1e4], 7 * (0..20), stiff = {})
      query positive = all(y >= 0), falls = all(y[2..21, 1] <= y[1..20, 1]))",
                                              stiff),
                                  Ancestral{.samples = 500});
    CHECK(prior["positive"].mean == 1);
    CHECK(prior["falls"].mean == 1);
  }
}

TEST_CASE("ode solves stiff systems, whether it is told that they are or not", "[ode]") {
  for (const char* stiff : {"true", "false"}) {
    INFO(stiff);
    // Robertson's reactions. Far out, y1 tends to (k3 / k1)² / (k2 t).
    const Posterior robertson = infer(fmt::format(R"(
      fn f(t, y) {{
        let gain = 0.04 * y[1] - 1e4 * y[2] * y[3]
        return [-gain, gain - 3e7 * y[2]^2, 3e7 * y[2]^2]
      }}
      let y = ode(f, [1, 0, 0], [40, 1e10], stiff = {})
      query early = y[1], late = y[2, 1] * 3e7 * 1e10 / (1e4 / 0.04)^2, total = sum(y[2]))",
                                                  stiff),
                                      Ancestral{.samples = 2});
    CHECK(std::abs(robertson["early[1]"].mean / 0.7158271 - 1) < 1e-5);
    CHECK(std::abs(robertson["early[2]"].mean / 9.185535e-6 - 1) < 1e-5);
    CHECK(std::abs(robertson["late"].mean - 1) < 1e-3);
    CHECK(std::abs(robertson["total"].mean - 1) < 1e-9);
  }
  check_ode("fn f(t, z) { return [-1e7 * a * z[1], 1e7 * a * z[1] - b * z[2]] }",
            "ode(f, [c, 0], 3, OPTIONS)[2]", "c * exp(-3 * b) / (1 - b / (1e7 * a))");
  check_ode("fn f(t, z) { return -1e6 * a * (z - sin(b * t)) + b * cos(b * t) }", "ode(f, c, 3, OPTIONS)",
            "sin(3 * b)");
}

const std::string decay_model = R"(
  k ~ lognormal(0, 0.5)
  fn f(t, z) { return -k * z }
  let times = [0.5, 1, 2]
)";

TEST_CASE("every method gives with ode the posterior of the closed form", "[ode]") {
  const std::string evidence = "observe [0.5, 0.3, 0.1] ~ normal(z, 0.2)\nquery k, last = z[3]";
  const Posterior exact =
      infer(decay_model + "let z = exp(-k * times)\n" + evidence, LikelihoodWeighting{.samples = 1'000'000});
  const std::string source = decay_model + "let z = ode(f, 1, times)\n" + evidence;
  for (const char* method : {"auto", "nuts", "hmc", "mh", "gibbs", "slice", "lw", "smc", "tempering"}) {
    INFO(method);
    const Posterior solved = infer(source, Method(method, {{"samples", 2000}}));
    for (const char* name : {"k", "last"}) check_same_mean(solved[name], exact[name]);
    CHECK_FALSE(warns(solved, "unsolved"));
  }
  const Posterior prior =
      infer(decay_model + "query x = log(-log(ode(f, 1, 1)))", Ancestral{.samples = 10'000});
  check_mean(prior["x"], 0);
}

TEST_CASE("a long loop may call ode in each iteration", "[ode]") {
  const auto fit = [](const std::string& level) {
    return infer(R"(k ~ lognormal(0, 0.5)
      fn f(t, z, dose) { return -k * z + dose }
      for i in 1..100 { observe 0.3 + i / 200 ~ normal()" +
                     level + ", 1) }\nquery k",
                 Nuts{.samples = 300, .chains = 2, .warmup = 200});
  };
  check_same_mean(fit("ode(f, 0, 1, i / 50)")["k"], fit("i / 50 * (1 - exp(-k)) / k")["k"]);

  // Each solve starts where the last ended, and reads an array that the loop changes.
  const auto chained = [](const std::string& step) {
    return infer(R"(k ~ lognormal(0, 0.5)
      var z = 1.0
      var rates = [0.0, 0.0]
      fn f(t, y) { return -k * sum(rates) * y }
      fn g(t, y) { return -k * y }
      for i in 1..40 {)" +
                     step + "; observe exp(-i / 20) ~ normal(z, 0.3) }\nquery k",
                 Nuts{.samples = 300, .chains = 2, .warmup = 200})["k"];
  };
  check_same_mean(chained("z = ode(g, z, 0.05)"), chained("z = z * exp(-k * 0.05)"));
  check_same_mean(chained("rates[i % 2 + 1] = i / 40; z = ode(f, z, 0.05)"),
                  chained("rates[i % 2 + 1] = i / 40; z = z * exp(-k * sum(rates) * 0.05)"));
}

TEST_CASE("ode gives the same digits on any number of threads, and allocates nothing", "[ode]") {
  const Model model = Model::compile(decay_model + "observe [0.5, 0.3, 0.1] ~ normal(ode(f, 1, times), 0.1)");
  const auto on = [&](std::size_t threads) {
    return figures_of(model.infer({}, Nuts{.samples = 100, .warmup = 100}, {.seed = 1, .threads = threads}));
  };
  CHECK(on(1) == on(4));

  Density density = model.density();
  std::array<double, 1> gradient{};
  density.log_density(std::array{1.0}, gradient);
  const std::size_t before = allocations();
  density.log_density(std::array{3.0}, gradient);
  CHECK(allocations() == before);
}

TEST_CASE("a call of ode on constants leaves nothing in the plan", "[ode]") {
  const std::string text =
      Model::compile("fn f(t, z, k) { return -k * z }\nx ~ normal(ode(f, 1, 2, 3), 1)").explain();
  CHECK_CONTAINS(text, "ode(f, 1, 2, 3, start = 0, tolerance = 1e-06, stiff = 0)");
  CHECK_FALSE(contains(text.substr(text.find("plan:")), "ode("));
  CHECK(constant_of("fn f(t, z) { return z }\nquery x = sum(ode(f, [1, 2], 1..0))") == 0);
}

TEST_CASE("a program keeps its own meaning of the name ode", "[ode]") {
  CHECK(constant_of("fn ode(a) { return 2 * a }\nquery x = ode(4)") == 8);
  CHECK(constant_of("let ode = 3\nfn f(t, z) { return 0 }\nquery x = ode(f, ode, 1)") == 3);
}

TEST_CASE("a call of ode that is written wrongly says how", "[ode]") {
  const std::string head = "fn f(t, z) { return -z }\nu ~ uniform(1, 2)\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"query ode()", "the first argument of ode must be the name of a function"},
      {"query ode(f(0, 1), 1, 1)", "the first argument of ode must be the name of a function"},
      {"query ode(u, 1, 1)", "the program has no function 'u'"},
      {"query ode(f, 1)", "ode needs its argument 'times'"},
      {"query ode(f, 1, 1, 0)", "'f' has no parameter for this argument"},
      {"query ode(f, 1, 1, stif = true)", "did you mean 'stiff'?"},
      {"query ode(f, 1, [[1]])", "'times' of ode must be a vector or one number"},
      {"query ode(f, 1, 1, stiff = 1)", "'stiff' of ode must be a bool"},
      {"query ode(f, 1, 1, stiff = u > 1)", "'stiff' of ode must be a constant"},
      {"query ode(f, 1, 1, tolerance = 0)", "'tolerance' of ode must be between 1e-13 and 0.1, but is 0"},
      {"query ode(f, u, [1, 3, 2])",
       "3:7: error: the times of ode must not decrease, but element 3 is 2, after 3"},
      {"query ode(f, 1, [3, u])", "3:7: error: the times of ode must not decrease, but element 2 is 1."},
      {"query ode(f, u, 1, start = 2)", "must not lie before its start, 2, but the first is 1"},
      {"query ode(f, u, inf)", "the times and the start of ode must be finite"},
      {"query ode(f, [u for i in 1..1001], 1)", "ode takes at most 1000 states, but this has 1001"},
      {"fn g(z) { return z }\nquery ode(g, 1, 1)", "'g' must take the time and then the state"},
      {"fn g(t, z, k) { return z }\nquery ode(g, 1, 1)", "ode needs its argument 'k'"},
      {"fn g(t, z, start) { return z }\nquery ode(g, 1, 1, 1)", "'start' is an option of ode"},
      {"fn g(t: int, z) { return z }\nquery ode(g, 1, 1)", "'t' of g must be an int"},
      {"fn g(t, z) { return z[1] }\nquery ode(g, [1, 2], 1)", "'g' must return a vector of real"},
      {"fn g(t, z) { return [t] }\nquery ode(g, [1, 2], 1)",
       "'g' returns shape [1], but the state has shape [2]"},
      {"fn g(t, z) { e ~ normal(0, 1); return e }\nquery ode(g, 1, 1)",
       "3:14: error: 'g' gives the slope for ode, so it cannot draw a random value"},
      {"fn g(t, z) { observe 1 ~ normal(z, 1); return z }\nquery ode(g, 1, 1)", "cannot hold evidence"},
      {"fn g(t, z) -> real { return ode(g, z, t) }\nquery ode(g, 1, 1)", "nested too deeply"}};
  for (const auto& [source, message] : cases) CHECK_CONTAINS(ode_error(head + source), message);
}

TEST_CASE("a solver that fails is a fault at its call, with the cause", "[ode]") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"z^2", "its steps shrink to nothing"},
      {"1000 * z", "the solution grows beyond all bounds"},
      {"sqrt(5 - t)", "ode fails at t = 5: 'f' gives a slope that is not a number (NaN)"},
      {"z / t", "ode fails at t = 0: 'f' gives an infinite slope"},
      {"[1, 2][floor(t) + 1]", "ode fails at t = 2: on line 1, "},
      {"1e7 * cos(1e7 * t)", "it needs more than 100000 steps"},
      {"1e7 * cos(1e7 * t)", "set stiff = true"},
      {"z > 0 ? -1 : 1", "'f' switches back and forth without end"}};
  for (const auto& [slope, cause] : cases) {
    for (const char* initial : {"1", "u"}) {
      const std::string error = ode_error(
          fmt::format("fn f(t, z) {{ return {} }}\nu ~ uniform(1, 2)\nquery ode(f, {}, 10)", slope, initial));
      CHECK_CONTAINS(error, ":3:7: error: ode fails at t = ");
      CHECK_CONTAINS(error, cause);
    }
  }
}

TEST_CASE("chains pass over values at which ode fails, and say so if they meet them after warm-up", "[ode]") {
  // The solution 1 / (1 − k t) ends before t = 1 if k > 1.
  const auto model = [](const std::string& prior, const std::string& noise) {
    return fmt::format("k ~ {}\nfn f(t, z) {{ return k * z^2 }}\nobserve 0.5 ~ normal(1 / ode(f, 1, 1), {})",
                       prior, noise);
  };
  for (const char* name : {"nuts", "mh", "gibbs", "slice"}) {
    INFO(name);
    const Method method(name, {{"samples", 1000}});
    const Posterior far = infer(model("uniform(-5, 5)", "0.01"), method);
    check_mean(far["k"], 0.5);
    CHECK_FALSE(warns(far, "unsolved"));
    CHECK(warns(infer(model("uniform(-5, 5)", "0.5"), method), "unsolved"));
    CHECK_CONTAINS(ode_error(model("uniform(2, 5)", "0.5"), method), ":3:26: error: ode fails at t = 0.");
  }
  CHECK_CONTAINS(ode_error(model("uniform(-5, 5)", "0.5"), LikelihoodWeighting{}), "ode fails at t = 0.");
  CHECK_CONTAINS(error_of([&] {
                   Model::compile(model("normal(0, 1)", "1")).log_density({}, {{"k", 2}});
                 }),
                 "ode fails at t = 0.5");
}

TEST_CASE("a run notes the differences that a host's function in a slope takes", "[ode]") {
  host::Library library;
  library.function("bend", [](double z) { return std::tanh(z); }, {"z"});
  const Model model = Model::compile(
      "k ~ lognormal(0, 0.2)\nfn f(t, z) { return -k * bend(z) }\nobserve 0.5 ~ normal(ode(f, 1, 1), 0.1)",
      {.library = library});
  const Posterior posterior = model.infer({}, Nuts{.samples = 20, .chains = 1, .warmup = 20}, {.seed = 1});
  CHECK(std::ranges::count(posterior.notes,
                           "the derivative of the host's 'bend' comes from central differences") == 1);
}

}  // namespace
}  // namespace hunch::test
