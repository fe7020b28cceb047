// Loops that are bound once for all their iterations, against the same loops unrolled.
#include <fmt/format.h>

#include <cmath>
#include <random>

#include "compiler/bind/bind.hpp"
#include "compiler/check/check.hpp"
#include "runtime/density/joint_density.hpp"
#include "runtime/engine/defined.hpp"
#include "runtime/inference/mcmc/chain.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

using plan::LoopForm;

/// `w` is data with gaps.
const std::string loop_data =
    "let N = 80; let t = 1..N; let x = cos(t); let y = sin(t * t) + x; let g = 1 + t % 3; let k = t % 4\n"
    "data w: real[80] = [0.5, " +
    repeated("missing, 1, -0.5, missing, missing, 0.3, ", 13) +
    "2]\n"
    "let X = [[x[n], 1] for n in t]; s ~ gamma(20, 20); a: real[3] ~ normal([-1, 0, 1], 0.4)\n"
    "b: real[2] ~ normal(0, 0.3)\n";

plan::Plan plan_of(const std::string& source, LoopForm form) {
  auto program = std::make_shared<ir::Program>();
  check::check({"model", source}, *program);
  plan::Plan plan =
      bind::bind(program, {}, {bind::mode::Infer{.loops = form}, {}, engine::make_distribution});
  passes::run(plan, {passes::Pass::tabulate, passes::Pass::apply_evidence});
  return plan;
}

/// By the name of each variable; and under "", the log density.
using Figures = std::map<std::string, double>;

/// At `point`; or if that is empty, at a start, which it then holds.
Figures density_and_gradient(const plan::Plan& plan, Figures& point) {
  const Budget budget;
  const auto joint = density::JointDensity::of(plan);
  inference::mcmc::Chain chain(joint->graph(), budget, 1, 0);
  const bool draws = point.empty();
  if (draws) initialise(chain);
  std::vector<double> values = joint->point_in(chain.machine);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::string& name = joint->variables()[i].name;
    draws ? point[name] = values[i] : values[i] = point.at(name);
  }
  Figures figures{{"", joint->evaluate(chain.machine, values)}};
  std::vector<double> gradient(values.size());
  autodiff::Evaluator derivative = joint->derivative(budget);
  joint->differentiate(derivative, values, gradient);
  for (std::size_t i = 0; i < values.size(); ++i) figures[joint->variables()[i].name] = gradient[i];
  return figures;
}

/// Returns the plan in that form.
plan::Plan check_against_unrolled(const std::string& loop, LoopForm form) {
  INFO(loop);
  plan::Plan kept = plan_of(loop_data + loop, form);
  Figures point;
  const Figures found = density_and_gradient(kept, point);
  const Figures expected = density_and_gradient(plan_of(loop_data + loop, LoopForm::unrolled), point);
  REQUIRE(found.size() == expected.size());
  for (const auto& [name, value] : expected) {
    CAPTURE(name, value, found.at(name));
    REQUIRE(std::abs(found.at(name) - value) <= 1e-8 * std::max(1.0, std::abs(value)));
  }
  return kept;
}

bool has_scan(const plan::Plan& plan) {
  return plan::find(plan, &plan::Instruction::is<plan::Scan>) != nullptr;
}
/// Unrolled, each of these loops has an instruction for each of its 78 or more iterations.
bool is_short(const plan::Plan& plan) { return plan.main.instructions.size() < 78; }

// NOLINTBEGIN(bugprone-suspicious-missing-comma): a long program takes several lines
const std::vector<std::string> map_loops{
    "for n in 1..N { let m = a[g[n]] + b[1] * x[n]; let e = 2 * s; observe y[n] ~ normal(m, e) }",
    "for v in y { observe v ~ student_t(4, a[1] + b[2], s) }",
    "for row in X { observe row[1] ~ normal(row @ b, s) }",
    "for n in 3..N { observe y[n] ~ normal(sum([b[j] * y[n - j] for j in 1..2]), s) }",
    "for n in t { observe y[n] ~ normal(X[n] @ b + max(X[n] * b), s); observe k[n] ~ poisson(exp(a[g[n]])) }",
    "for n in t { z ~ categorical([0.2, 0.3, 0.5]); observe y[n] ~ normal(a[z], s) }",
    "for n in t { let p = inv_logit(b[1] * x[n]); z ~ categorical([p, 1 - p]); c ~ bernoulli(0.3)\n"
    "  observe y[n] ~ normal([[a[1], 0], [a[3], 1]][z, c], s) }",
    "let P = [[[0.1, 0.9], [0.6, 0.4]], [[0.5, 0.5], [0.8, 0.2]], [[0.3, 0.7], [0.9, 0.1]]]\n"
    "for n in t { z ~ categorical([0.4, 0.6]); observe 1 + n % 2 ~ categorical(P[g[n], z]); observe y[n] ~ "
    "normal(b[z], s) }",
    "for n in t { observe [y[n], x[n]] ~ multi_normal(b * x[n], [[s, 0], [0, 1]]) }",
    "u: real[N]; for n in t { u[n] ~ normal(b[1], 0.5); observe y[n] ~ normal(u[n], s) }\nquery u[7], s, b",
    "for j in 1..2 { for n in t { observe y[n] * j ~ normal(b[j] * x[n], s) } }",
    // Calls, and branches on the data and on variables.
    "fn line(v) { if v > 0.5 { return b[1] }; return b[1] + b[2] * v }\nfor n in t { observe y[n] ~ "
    "cauchy(line(x[n]), s) }",
    "fn noisy() { e ~ normal(0, 0.3); return e }\nfor n in t { observe y[n] ~ normal(b[1] + noisy(), s) }",
    "for n in t { observe y[n] ~ normal(b[1], s); if k[n] == 0 { observe x[n] ~ normal(b[2], s) } }",
    "for n in t { let p = inv_logit(b[1] * x[n]); if n > 1 && k[n - 1] > 0 { observe y[n] > 0 ~ bernoulli(p) "
    "} }",
    "for n in t { observe y[n] ~ k[n] == 0 ? normal(b[1], s) : laplace(b[2], s) }",
    "for n in t { observe y[n] ~ normal(x[n] > b[1] ? b[2] * (x[n] - b[1]) : 0, s) }",
    "for n in t { z ~ bernoulli(0.3); if z { observe y[n] ~ normal(a[g[n]], 3 * s) } else { observe y[n] ~ "
    "normal(b[1] * x[n], s) } }",
    // Inner loops and comprehensions, of even and of uneven length.
    "for n in t { for j in 1..40 { observe x[j] ~ normal(a[g[n]] * x[n] + b[1] * y[j], 9 * s) } }",
    "for n in 1..N - 4 { for j in n..n + k[n] - 1 { observe y[j] ~ normal(a[g[n]], s) } }",
    "for n in 1..N - 4 { observe y[n..n + k[n]] ~ normal(a[g[n]], s) }",
    "for n in 4..N { var m = b[1]; for j in 1..k[n] { m = m + b[2] * y[n - j] }; observe y[n] ~ normal(m, s) "
    "}",
    "let K = [[s * exp(-(x[i] - x[j])^2) + (i == j) for j in 1..33] for i in 1..33]\nobserve y[1..33] ~ "
    "multi_normal(fill(b[1], 33), K)",
    "factor sum([log_density(normal(b[1] * x[n], s), y[n]) for n in t])",
    "for n in t { factor -sum((X[n] * b - y[n])^2) / 9 }",
    // Functions of arrays, and arrays that the loop fills.
    "for n in t { observe k[n] + 1 ~ categorical(logit = cumulative_sum(concat([0.0], b[1] * x[n] - a))) }",
    "for n in t { observe y[n] ~ normal(sort(a * x[n])[1] + determinant([b, X[n]]) + solve([[2, x[n]], [s, "
    "9]], b)[1], s) }",
    "for n in t { var v = b; v[1 + n % 2] = s; observe y[n] ~ normal(v[1] - v[2] + sort(X[n])[1], s) }",
    "for n in t { z ~ uniform_int(1, 2); var v = b; v[z] = x[n]; observe y[n] ~ normal(v[1] - v[2], s) }",
    "u: real[N]; u[1] = b[1]; for n in 2..N { u[n] = b[2] * x[n]; observe y[n] ~ normal(u[n - 1], s) }",
    "var u = fill(0.0, N); for n in t { u[N + 1 - n] = b[2] * x[n] }; observe y ~ normal(u, s)",
    "var before = 0.0; for n in t { observe y[n] ~ normal(b[1] * (x[n] - before), s); before = x[n] }",
    "for n in t { observe 3 * y[n] ~ von_mises(b[1], s) }",
    "distribution lorentz(m, c) -> real { fn log_density(v) { return -log(pi * c) - log1p(((v - m) / c)^2) } "
    "}\n"
    "for n in t { observe y[n] ~ lorentz(a[g[n]], s) }",
    // Gaps in the data, and chains of draws.
    "for n in t { observe w[n] ~ normal(a[g[n]], s) }",
    "for n in 2..N { observe w[n] ~ normal(b[1] * w[n - 1], s) }",
    "u: real[N]; u[1] ~ normal(0, 1); for n in 2..N { u[n] ~ normal(b[1] * u[n - 1], s); observe y[n] ~ "
    "normal(u[n], 1) }",
    "u: real[N]; u[1] ~ normal(0, 1); for n in 2..N { u[n] ~ normal(0.5 * u[n - 1], s) }; observe u[40] = 1; "
    "observe y ~ normal(u, 1)",
    "var z = 1; for n in t { next ~ categorical([[0.9, 0.1], [0.2, 0.8]][z]); z = next; observe y[n] ~ "
    "normal(b[z], s) }",
};

const std::vector<std::string> scan_loops{
    "var m = b[1]; for n in t { observe y[n] ~ normal(m, s); m = 0.5 * m + b[2] }",
    "var h = 1.0; for n in 2..N { h = s + 0.2 * (y[n - 1] - b[1])^2 + inv_logit(b[2]) * h; observe y[n] ~ "
    "normal(b[1], sqrt(h)) }",
    "e: real[N]; e[1] = b[1]; for n in 2..N { let m = b[1] * y[n - 1] + b[2] * e[n - 1]; e[n] = y[n] - m; "
    "observe y[n] ~ normal(m, s) }",
    "var v = fill(s, N); for n in 4..N { v[n] = tanh(v[n - 1]) * b[1] + v[n - 3] * b[2] + x[n] }; observe y "
    "~ normal(v, s)",
    "var level = 0.0; for n in t { e ~ normal(0, 1); level = 0.9 * level + 0.2 * s * e; observe y[n] ~ "
    "normal(level, 1) }",
    "var total = 0.0; for n in t { for j in 1..33 { total = total + x[j] * a[g[n]] } }; observe 1 ~ "
    "normal(total, 9)",
    "for j in 1..40 { var m = a[g[j]]; for n in 1..32 + k[j] { m = m * b[1] + x[n]; observe y[n] ~ normal(m, "
    "9 * s) } }",
    "var m = s; for n in t { m = k[n] == 0 ? b[1] : m * b[2] + x[n]; observe y[n] ~ normal(m, s) }",
    "var m = s; for n in t { if x[n] > 0.3 { m = sin(m) + b[1] }; observe y[n] ~ normal(m, s) }",
    "var m = s; for n in t { if m > 0 { m = log(1 + m) + x[n] } else { m = b[1] * m - y[n] }; observe y[n] ~ "
    "normal(m, s) }",
    "var q = a; for n in t { q[g[n]] = q[g[n]] + 0.3 * s * (y[n] - q[g[n]]); observe k[n] % 3 + 1 ~ "
    "categorical(logit = q) }",
    "var p = [0.5, 0.5]; for n in t { let joint = (p @ [[0.9, 0.1], [0.2, 0.8]]) * exp(log_density(normal(b, "
    "s), y[n]))\n"
    "  factor log(sum(joint)); p = joint / sum(joint) }",
    "var m = b; var P = identity(2); let F = [[1, 1], [0, 0.5]]\n"
    "for n in t { m = F @ m; P = F @ P @ transpose(F) + 0.1 * s * identity(2)\n"
    "  if k[n] != 2 { let S = P + identity(2); observe X[n] ~ multi_normal(m, S); let G = P @ inverse(S); m "
    "= m + G @ (X[n] - m); P = P - G @ P } }",
    "var v = fill(s, N + 12); var level = b[1]; for n in t { v[n + 12] = v[n]; if n % 17 != 0 { let e = y[n] "
    "- level - v[n]\n"
    "  observe y[n] ~ normal(level + v[n], 1); level = level + 0.2 * s * e; v[n + 12] = v[n] + b[2] * e } }",
    "for j in 1..8 { var q = b; for n in 1..257 + j { let c = 1 + (sin(j * n * n) > 0)\n"
    "  observe c ~ categorical(logit = q); q[c] = q[c] + 0.3 * s * (cos(n) - q[c]) } }",
    "var z = [1.5, s]; for n in 1..400 { z = z + 0.01 * [z[1] * (1 - z[2]), z[2] * (z[1] + a[1])] }; observe "
    "[1, 1] ~ normal(z, 1)",
};
// NOLINTEND(bugprone-suspicious-missing-comma)

TEST_CASE("a map has the density and the gradient of the unrolled loop", "[loops]") {
  for (const std::string& loop : map_loops) {
    INFO(loop);
    CHECK(is_short(check_against_unrolled(loop, LoopForm::maps)));
  }
}

TEST_CASE("a scan has the density and the gradient of the unrolled loop", "[loops]") {
  for (const std::string& loop : scan_loops) {
    INFO(loop);
    const plan::Plan plan = check_against_unrolled(loop, LoopForm::scans);
    CHECK((has_scan(plan) && is_short(plan)));
    CHECK_FALSE(has_scan(check_against_unrolled(loop, LoopForm::maps)));
  }
}

TEST_CASE("what no map or scan can hold is unrolled, and what the data decides stays constant", "[loops]") {
  for (const std::string loop : {
           "var next = 1; for n in t { if k[n] > 0 { observe y[next] ~ normal(b[1], s); next = next + 1 } }",
           "var count = 0; for n in t { count = count + (k[n] == 0) }; observe y[1..count] ~ normal(b[1], s)",
           "fn first(v) { for n in t { if v[n] > 1.5 { return n } }; return 1 }\nobserve y[1..first(y)] ~ "
           "normal(b[1], s)",
           "var m = s; for n in t { v ~ normal(-m, 1); m = 0.5 * m + 0.1 * v; observe y[n] ~ normal(m, 1) }",
           "fn depth(n) { return n == 0 ? 0 : 1 + depth(n - 1) }\nfor n in t { observe y[n] ~ normal(b[1] * "
           "depth(k[n]), s) }",
           "u: real[N]; for n in t { u[n] = x[n] * b[1]; observe y[n] ~ normal(sum(u[1..n]), 9) }",
           "for n in t { var j = 0; while j < k[n] { j = j + 1 }; observe y[n] ~ normal(b[1] * j, s) }",
           "i: int[N]; for n in t { i[n] = N + 1 - n; observe y[i[n]] ~ normal(b[1] * x[n], s) }",
           "for n in t { observe w[1 + n % 7] ~ normal(a[g[n]], s) }",
       })
    check_against_unrolled(loop, LoopForm::scans);
}

/// Loops of statements that are drawn from a few patterns.
class LoopMaker {
 public:
  explicit LoopMaker(std::uint32_t seed) : random_(seed) {}

  std::string program() {
    const std::string body = block(2);
    return fmt::format(
        "var p = b[1]; var q = 0.5; var v = a; var h = fill(s, N); u: real[N]; u[1] ~ normal(0, 1); u[2] = "
        "b[2]\n"
        "for n in 3..N {{ u[n] {}; {} }}\nobserve [1, 2, 3, 4] ~ normal([p, q, sum(v), h[N] + h[9]], 3)",
        pick({"~ normal(0, 1)", "~ normal(0.5 * u[n - 2], s)", "= 0.5 * p", "= x[n]"}), body);
  }

 private:
  std::string pick(std::initializer_list<std::string> options) {
    return options.begin()[random_() % options.size()];
  }

  std::string leaf() {
    return pick({"p", "q", "s", "x[n]", "a[g[n]]", "v[2]", "v[g[n]]", "h[n]", "h[n - 1]", "h[n - 2]", "u[n]",
                 "u[n - 1]", "0.3"});
  }
  std::string test() {
    return pick({"k[n] == 0", "x[n] > 0", "n > 60", "n == 3", "g[n] != 2", "p > 0.1234"});
  }

  std::string number() {
    const std::array parts{leaf(), leaf(), test()};
    return fmt::format(fmt::runtime(pick({"{0}", "0.4 * {0} + 0.5 * {1}", "sin({0} * {1})",
                                          "({2} ? {0} : {1})", "0.3 * sum([{0}, {1}])"})),
                       parts[0], parts[1], parts[2]);
  }

  std::string statement(int depth) {
    const std::array parts{number(), test(), depth > 0 ? block(depth - 1) : "",
                           depth > 0 ? block(depth - 1) : ""};
    const std::string plain =
        pick({"p = {0}", "q = {0}", "h[n] = {0}", "v[1] = {0}", "v = 0.5 * v + 0.3 * sin({0})",
              "observe y[n] ~ normal({0}, 2)", "observe y[n] ~ normal({0}, 2)"});
    const std::string nested =
        pick({"if {1} {{ {2} }}", "if {1} {{ {2} }} else {{ {3} }}", "for j{4} in 1..k[n] {{ {2} }}"});
    return fmt::format(fmt::runtime(depth > 0 && random_() % 3 == 0 ? nested : plain), parts[0], parts[1],
                       parts[2], parts[3], depth);
  }

  std::string block(int depth) {
    std::string text = statement(depth);
    for (std::size_t more = random_() % 3; more > 0; --more) text += "\n" + statement(depth);
    return text;
  }

  std::mt19937 random_;
};

TEST_CASE("random loops have the density and the gradient of the unrolled ones", "[loops]") {
  constexpr std::uint32_t programs = 300;
  std::uint32_t scans = 0;
  for (std::uint32_t seed = 0; seed < programs; ++seed)
    scans += has_scan(check_against_unrolled(LoopMaker(seed).program(), LoopForm::scans)) ? 1 : 0;
  CHECK(scans > programs / 5);
}

TEST_CASE("chains find the posterior of the unrolled loop", "[methods]") {
  std::vector<std::string> loops{scan_loops[1], scan_loops[4]};
  for (const std::size_t i : {0, 5, 6, 9, 17, 35, 37, 38}) loops.push_back(map_loops.at(i));
  for (const std::string& loop : loops) {
    INFO(loop);
    const Model model = Model::compile(loop_data + loop + "\nquery s, a, b");
    const Posterior off =
        model.infer({}, Method("nuts", {{"samples", 500}, {"chains", 2}, {"lift", 0}}), {.seed = 2});
    for (const std::string method : {"nuts", "gibbs"}) {
      INFO(method);
      const Posterior on = model.infer({}, Method(method, {{"samples", 1500}, {"warmup", 400}}), {.seed = 1});
      REQUIRE(on.summaries.size() == off.summaries.size());
      for (const Summary& summary : on.summaries) {
        INFO(summary.name);
        check_same_mean(summary, off[summary.name]);
      }
    }
  }
}

TEST_CASE("a scan runs in many lanes too", "[loops]") {
  // The factors are so mild that `auto` weighs draws from the prior. With m = c · b they add up to -k b².
  const Posterior posterior = infer(
      "b ~ normal(1, 1); r ~ normal(0.5, 1e-9); var m = 0.0\n"
      "for n in 1..100 { m = r * m + b; factor -m^2 / 1000 }; query b");
  double k = 0;
  for (int n = 1; n <= 100; ++n) k += std::pow(2 - std::ldexp(2, -n), 2) / 1000;
  CHECK(posterior.method == "likelihood_weighting");
  check_mean(posterior["b"], 1 / (1 + 2 * k));
}

TEST_CASE("a missing value in a long loop is latent, and evidence reaches an element", "[loops]") {
  const Model model = Model::compile(
      "data y: real[N]; m ~ normal(0, 1); u: real[N]\n"
      "for n in 1..N { u[n] ~ normal(m, 1); observe y[n] ~ normal(u[n], 1) }; query m");
  std::vector<double> y(100, 2);
  check_mean(model.infer(Data().set("y", y).observe("u[5]", 8), Gibbs{}, {.seed = 1})["m"],
             (99 + 8) / (1 + 99 / 2.0 + 1));
  y[40] = std::nan("");
  check_mean(model.infer(Data().set("y", y), Gibbs{}, {.seed = 1})["m"], 99 / (1 + 99 / 2.0));
}

TEST_CASE("log likelihoods and replicates come in the order of the program", "[loops]") {
  // With next to no spread in the one variable, each result has one value.
  const Model model = Model::compile(
      loop_data +
      "e ~ normal(0, 1e-9)\nfor n in t { if k[n] == 0 { observe x[n] ~ normal(x[n] + e, 1e-6 * n) }\n"
      "  for j in 1..k[n] { observe [n, j] ~ normal([n, j] + e, 1e-6 / (n + j)) }; observe w[n] ~ normal(n + "
      "e, 1) }\nquery e");
  for (const RunOptions& options :
       {RunOptions{.seed = 1, .predict = true}, RunOptions{.seed = 1, .log_likelihood = true}}) {
    const auto run = [&](double lift) {
      return model.infer({}, Method("nuts", {{"samples", 200}, {"chains", 1}, {"lift", lift}}), options)
          .summaries;
    };
    const std::vector<Summary> on = run(1);
    const std::vector<Summary> off = run(0);
    REQUIRE(on.size() == off.size());
    for (std::size_t i = 0; i < on.size(); ++i) {
      CAPTURE(on[i].name, on[i].mean, off[i].mean);
      CHECK(on[i].name == off[i].name);
      CHECK(std::abs(on[i].mean - off[i].mean) <= sigmas * std::hypot(on[i].mcse, off[i].mcse) + 1e-9);
    }
  }
}

TEST_CASE("a very long loop keeps its variables and its observations in sight", "[methods]") {
  const Model model = Model::compile(
      "data N: int; let y = sin(1..N); s ~ half_normal(1); var level = 0.0\n"
      "for t in 1..N { e ~ normal(0, 1); level = 0.9 * level + s * e; observe y[t] ~ normal(level, 1) }; "
      "query s");
  const plan::Plan plan = plan_of(
      "let y = sin(1..150000); m ~ normal(0, 1)\n"
      "for v in 1..150000 { observe y[v] ~ normal(m + 2 * m * v - m / v, 1) }",
      LoopForm::unrolled);
  CHECK(plan::find(plan, plan::is_control) == nullptr);
  CHECK_CONTAINS(model.explain(Data().set("N", 200'000), Nuts{}), "scan 200000 steps");
}

TEST_CASE("chains derive their gradient once for the same evidence", "[loops]") {
  // A host's function of what is observed is a constant, which the derivation works out.
  int calls = 0;
  host::Library library;
  library.function("counted", [&](double v) { return ++calls, v; }, {"v"});
  const Model model = Model::compile("u ~ normal(0, 1); m ~ normal(counted(u), 1); observe 1 ~ cauchy(m, 1)",
                                     {.library = library});
  const auto run = [&](double seen) {
    calls = 0;
    const std::string figures =
        figures_of(model.infer(Data().observe("u", seen), Nuts{.samples = 20, .chains = 1, .warmup = 20},
                               {.seed = 1, .threads = 1}));
    return std::pair(calls, figures);
  };
  const auto first = run(0.5);
  const auto second = run(0.5);
  CHECK(second.first < first.first);
  CHECK(second.second == first.second);
  CHECK(run(2).second != first.second);
}

TEST_CASE("a random loop has an exact gradient", "[loops]") {
  // Newton's iteration for the root, far from 0, where differences would lose it.
  Density density = Model::compile(
                        "c ~ flat(); n ~ poisson(3); var r = 1.0\nwhile abs(r * r - (c - 1e9)) > 1e-13 { r = "
                        "(r + (c - 1e9) / r) / 2 }\n"
                        "factor r; for j in 1..n { observe j ~ normal(r, 1) }")
                        .density({});
  std::array<double, 2> gradient{};
  density.log_density(std::array{1e9 + 4, 5.0}, gradient);
  CHECK(std::abs(gradient[0] - (1 + 5) / 4.0) < 1e-9);
}

TEST_CASE("a fault in a long loop names its iteration, as in an unrolled one", "[loops]") {
  for (const std::string loop : {
           "for n in t { observe y[n] ~ normal(a[1 + (n == 70) * 3], s) }",
           "for n in t { observe y[n] ~ normal(b[1], 70 - n) }",
           "for n in t { observe y[n] ~ normal(b[1], n == 70 ? -s : s) }",
           "for n in t { observe y[n] ~ normal(b[1], s * (1 - 2 * (n == 70))) }",
           "for n in t { observe 3 ~ binomial(5 - 3 * (n == 70), inv_logit(s)) }",
           "for n in t { z ~ uniform_int(1, 1); observe y[n] ~ normal(a[z + 3 * (n == 70)], s) }",
           "u: real[N]; for n in t { u[n - (n == 70)] ~ normal(0, 1); observe y[n] ~ normal(s, 1) }",
           "u: real[N]; for n in t { u[n] = s; observe y[n] ~ normal(u[n + (n == 70)], 1) }",
           "for n in t { if k[n] != 1 { observe y[n] ~ normal(b[1], n == 70 ? -s : s) } }",
           "for n in t { for j in 1..40 { observe y[j] ~ normal(b[1], n == 70 && j == 9 ? -s : s) } }",
           "for n in t { for j in 1..2 { observe y[j] ~ normal(b[1], n == 70 && j == 2 ? -s : s) } }",
           "for n in t { observe [1, 2] ~ normal(b[1], [s, n == 70 ? -s : s]) }",
           "for n in t { if s > 0 { observe y[n] ~ normal(b[1], s * (1 - 2 * (n == 70))) } }",
           "for n in t { observe -(n == 70) ~ exponential(s) }",
           "var m = s; for n in t { m = m + (sqrt(m * (1 - 2 * (n == 70))) > 1) }; observe 1 ~ normal(m, 9)",
       }) {
    INFO(loop);
    const Model model = Model::compile(loop_data + loop);
    const auto error = [&](double lift) {
      const std::string text = error_of([&] {
        model.infer({}, Method("nuts", {{"lift", lift}}), {.seed = 1});
      });
      CHECK_CONTAINS(text, "where n = 70");
      return text.substr(0, text.find(", but"));
    };
    CHECK(error(1) == error(0));
  }
}

TEST_CASE("data outside a support that differs by element is named", "[loops]") {
  CHECK_CONTAINS(error_of([] { infer("let k = [1, 5]; p ~ beta(1, 1); observe k ~ binomial([9, 4], p)"); }),
                 "'k[2]' is 5, but binomial lies between 0 and 4");
}

TEST_CASE("an invalid constant is named beside a random argument", "[loops]") {
  CHECK_CONTAINS(error_of([] { infer("m ~ normal(0, 1); observe [1, 2] ~ normal(m, [1, 0])", Nuts{}); }),
                 "'sd' of normal must be positive, but is 0, at element 2");
}

}  // namespace
}  // namespace hunch::test
