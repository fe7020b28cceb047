// The C++ API.
#include <fmt/core.h>

#include <cmath>
#include <hunch/hunch.hpp>
#include <numbers>
#include <numeric>
#include <random>
#include <sstream>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

TEST_CASE("data comes from scalars, ranges and Eigen", "[api]") {
  const Model model =
      Model::compile("data m: real[R, C]; data v: int[C]; data on: bool; query x = m @ v * on");
  Eigen::MatrixXd m(2, 3);
  m << 1, 2, 3, 4, 5, 6;
  const std::array<int, 3> v{100, 10, 1};
  for (const Value& matrix : {Value(m), Value(m.transpose().transpose() * 1.0), Value{{1, 2, 3}, {4, 5, 6}},
                              Value(std::vector<std::vector<float>>{{1, 2, 3}, {4, 5, 6}}),
                              Value(std::vector{1, 2, 3, 4, 5, 6}).reshaped({2, 3})}) {
    for (const Value& vector : {Value(v), Value(std::span(v)), Value(Eigen::RowVector3i(100, 10, 1))}) {
      CHECK(model
                .infer(Data().set("m", matrix).set("v", vector).set("on", true),
                       Ancestral{.samples = 1})["x[2]"]
                .mean == 456);
    }
  }
}

TEST_CASE("the draws and weights give the summaries back", "[api]") {
  const Model model = Model::compile("a ~ normal(0, 1); b ~ normal(a, 1); observe 2 ~ normal(b, 1)");
  for (const Method& method :
       {Method(LikelihoodWeighting{.samples = 40'000}), Method(Gibbs{.samples = 10'000})}) {
    const Posterior posterior = model.infer({}, method, {.seed = 1, .keep_draws = true});
    const Eigen::MatrixXd draws = draw_matrix(posterior);
    REQUIRE(draws.rows() == 40'000);
    REQUIRE(draws.cols() == 2);
    CHECK(weight_vector(posterior).dot(draws.col(0)) == Approx(posterior["a"].mean));
    CHECK(weight_vector(posterior).dot(draw_vector(posterior, "b")) == Approx(posterior["b"].mean));
  }
  CHECK_CONTAINS(error_of([&] { draw_matrix(model.infer()); }), "keep_draws");
}

TEST_CASE("an error carries its place", "[api]") {
  try {
    Model::compile("let a = 1\nx ~ nromal(0, 1)", {.name = "mine.hunch"});
    FAIL();
  } catch (const Error& error) {
    CHECK(error.location().file == "mine.hunch");
    CHECK(error.location().line == 2);
    CHECK(error.location().column == 5);
    CHECK(error.hint() == "did you mean 'normal'?");
  }
}

TEST_CASE("new evidence and data take effect on a model that has run", "[api]") {
  const Model model = Model::compile("data s: real; x ~ normal(0, 1); y ~ normal(x, s); query x");
  Data data;
  for (const Method& method : {Method(LikelihoodWeighting{}), Method(Gibbs{})}) {
    for (const double s : {1.0, 2.0}) {
      data.set("s", s);
      for (const double y : {-1.0, 2.0})
        check_mean(model.infer(data.observe("y", y), method, {.seed = 1})["x"], y / (1 + s * s));
      check_mean(model.infer(data.forget("y"), method, {.seed = 1})["x"], 0);
    }
  }
}

TEST_CASE("the log density is the joint one, with its constants", "[api]") {
  const Model model = Model::compile(R"(
    data y: real[N]
    rate ~ exponential(2)
    let same = rate
    for i in 1..2 { k ~ poisson(rate) }
    observe y ~ normal(rate, 1)
    v ~ multi_normal([0, 0], identity(2))
    observe v[1] = 1
    query rate)");
  const Data data = Data().set("y", {1.0, Value::missing});
  Density density = model.density(data);
  std::vector<std::string> names;
  for (const Density::Variable& variable : density.variables()) names.push_back(variable.name);
  CHECK(names == std::vector<std::string>{"rate", "k#1", "k#2", "y[2]", "v[2]"});
  const double expected =
      (std::log(2) - 6) - 3 + (std::log(4.5) - 3) - 2 - 0.5 - 0.5 - 2 - 2 * std::log(2 * std::numbers::pi);
  CHECK(density.log_density(std::vector{3.0, 0.0, 2.0, 4.0, 2.0}) == Approx(expected));
  CHECK(model.log_density(data, {{"rate", 3}, {"k#1", 0}, {"k#2", 2}, {"y[2]", 4}, {"v[2]", 2}}) ==
        Approx(expected));
  CHECK(density.log_density(std::vector{-3.0, 0.0, 2.0, 4.0, 2.0}) == -HUGE_VAL);
  CHECK(density.log_density(std::vector{3.0, 0.5, 2.0, 4.0, 2.0}) == -HUGE_VAL);
  CHECK(std::isfinite(density.log_density(density.starting_point(1))));
  CHECK_CONTAINS(error_of([&] { density.log_density(std::vector{1.0}); }), "has 5 values");
  CHECK_CONTAINS(error_of([&] { model.log_density(data, {{"rate", 3}}); }), "no value is given for 'k#1'");
  CHECK_CONTAINS(error_of([&] { density.index("rat"); }), "did you mean 'rate'?");
  CHECK_CONTAINS(error_of([&] { Model::compile("a ~ bernoulli(0.5); if a { b ~ normal(0, 1) }").density(); }),
                 ":1:28: error: the model has no density");
}

TEST_CASE("models call the host's functions", "[api]") {
  host::Library library;
  library.function("scaled", [](double x, int times) { return x * times; }, {"x", "times"})
      .function("total", [](std::span<const double> v) { return std::accumulate(v.begin(), v.end(), 0.0); })
      .function("odd", [](std::int64_t k) { return k % 2 != 0; })
      .function("sum", [] { return 7; })
      .function("mean", [](double x) { return -x; })
      .add(host::Function{.name = "doubled",
                          .parameters = {{.name = "v", .is_vector = true}},
                          .length = [](auto sizes) { return 2 * sizes[0]; },
                          .body =
                              [](host::Arguments a, std::span<double> out) {
                                for (std::size_t i = 0; i < out.size(); ++i) out[i] = a.vector(0)[i / 2];
                              }});
  const auto run = [&](const std::string& source) {
    return Model::compile(source, {.library = library}).infer({}, {}, {.seed = 1});
  };
  const Posterior fixed =
      run("query a = scaled(times = [1, 2], x = 1.5), b = total([[1, 2], [3, 4]]), c = odd(3), d = sum() + "
          "mean(1) + variance([1, 3]), e = doubled([1, 2])");
  CHECK(fixed["a[2]"].mean == 3);
  CHECK(fixed["b[2]"].mean == 7);
  CHECK(fixed["c"].type == Summary::Type::boolean);
  CHECK(fixed["d"].mean == 8);
  CHECK(fixed["e[3]"].mean == 2);
  const Posterior random =
      run("x: real[2, 2] ~ normal([[1, 2], [3, 4]], 1); k ~ uniform_int(1, 3); query a = scaled(x, k), b = "
          "total(x), c = odd(k), e = doubled(x)");
  check_mean(random["a[2,1]"], 6);
  check_mean(random["b[2]"], 7);
  check_mean(random["c"], 2.0 / 3);
  check_mean(random["e[2,2]"], 3);
  CHECK_CONTAINS(error_of([&] { run("query scaled(1, 0.5)"); }), "'times' of scaled must be an int");
  CHECK_CONTAINS(error_of([&] { run("query scaled(1, 5000000000)"); }), "does not fit");
  CHECK_CONTAINS(error_of([&] { run("x ~ normal(0, 1); query scaled(log(x), 1)"); }),
                 ":1:25: error: 'x' of scaled is not a number");
  CHECK_CONTAINS(error_of([&] { run("query totl([1])"); }), "did you mean 'total'?");
  CHECK_CONTAINS(error_of([&] { library.function("odd", [] { return 1; }); }), "already has 'odd'");
}

TEST_CASE("a distribution that takes a name of the library keeps its own law", "[api]") {
  for (const std::string name : {"bernoulli", "categorical", "poisson"}) {
    INFO(name);
    const std::string model = fmt::format("x ~ {0}(0.25); observe 7 ~ {0}(0.5)", name);
    const std::string definition = "distribution " + name + R"((p) -> int {
      fn draw() { u ~ uniform(0, 1); return u < p ? 7 : 0 }
      fn log_density(x) { return x == 7 ? log(p) : x == 0 ? log(1 - p) : -inf }
    }
    )";
    const Posterior posterior = infer(definition + model, LikelihoodWeighting{});
    check_mean(posterior["x"], 1.75);
    check_evidence(posterior, std::log(0.5));
  }
}

TEST_CASE("checking refuses a target where running does", "[api]") {
  const Model model = Model::compile("x ~ normal(0, 1); query q = x > 1; infer gibbs(target = q)");
  CHECK_CONTAINS(error_of([&] { model.check({}); }), "gibbs has no option 'target'");
  Method method("gibbs");
  method.target = "q";
  CHECK_CONTAINS(error_of([&] { validate(method); }), "gibbs has no option 'target'");
}

TEST_CASE("a report on the result of no method is an Error", "[api]") {
  CHECK_CONTAINS(error_of([] { Model::compile("x ~ normal(0, 1)").report({.method = "gibs"}); }), "'gibs'");
}

TEST_CASE("a run for a total weight can be stopped before any draw has weight", "[api]") {
  std::stop_source source;
  const host::Function halt{
      .name = "halt", .parameters = {{"x"}}, .body = [&](host::Arguments, std::span<double> result) {
        source.request_stop();
        result[0] = 0;
      }};
  const Posterior posterior =
      Model::compile("x ~ normal(0, 1); condition halt(x) > 1", {.library = host::Library().add(halt)})
          .infer({}, LikelihoodWeighting{.weight = 10},
                 {.seed = 1, .threads = 1, .stop = source.get_token()});
  CHECK(posterior.partial);
  CHECK(!posterior.guarantee);
}

TEST_CASE("a host's distribution works under every method and combinator", "[api]") {
  using host::Arguments;
  const host::Distribution wait{
      .name = "wait",
      .parameters = {{"rate", host::Parameter::Values::positive}},
      .support = {.lower = 0},
      .draw = [](host::Random& random, Arguments a) { return std::exponential_distribution(a[0])(random); },
      .log_density = [](double x, Arguments a) { return std::log(a[0]) - a[0] * x; },
      .cdf = [](double x, Arguments a) { return -std::expm1(-a[0] * x); }};
  const auto run = [](const host::Distribution& own, const std::string& source, const Method& method = {}) {
    return Model::compile(source, {.library = host::Library().add(own)}).infer({}, method, {.seed = 1});
  };
  for (const Method& method :
       {Method(LikelihoodWeighting{}), Method(Gibbs{}), Method(MetropolisHastings{})}) {
    const Posterior posterior =
        run(wait, "r ~ wait(1); observe [1, 2] ~ wait(r); late ~ truncated(wait(2), lower = 3)", method);
    check_mean(posterior["r"], 0.75);
    check_mean(posterior["late"], 3.5);
  }
  CHECK_CONTAINS(error_of([&] { run(wait, "x ~ wait(-1)"); }), "'rate' of wait must be positive");
  host::Distribution changed = wait;
  changed.draw = nullptr;
  check_mean(run(changed, "x ~ wait(4)", Ancestral{.samples = 3000})["x"], 0.25);
  changed.cdf = nullptr;
  CHECK_CONTAINS(error_of([&] { run(changed, "x ~ wait(4)"); }),
                 ":1:1: error: the host's 'wait' has no draw");
  changed.draw = [](host::Random& /*random*/, Arguments /*a*/) { return -1.0; };
  CHECK_CONTAINS(error_of([&] { run(changed, "x ~ wait(4)"); }), "outside its support");
}

TEST_CASE("a host can bound what a model may ask for", "[api]") {
  const CompileOptions strict{.allow_import = false,
                              .limits = {.passes = 1000, .call_depth = 10, .memory = 1U << 20U}};
  for (const auto& item : std::initializer_list<std::pair<const char*, const char*>>{
           {"import \"x.hunch\"", "does not allow"},
           {"while true {}", "1000 loop passes"},
           {"x ~ normal(0, 1); var n = 0; while x < 99 { n = n + 1 }; query n", "1000 loop passes"},
           {"fn f(p) { b ~ bernoulli(p); return b ? 0 : f(p) }; query f(1e-9)", "limit of 10"},
           {"x: real[1000000] ~ normal(0, 1)", "1 MiB"},
           {"query sum(identity(5000))", "1 MiB"}}) {
    INFO(item.first);
    CHECK_CONTAINS(error_of([&] { Model::compile(item.first, strict).infer(); }), item.second);
  }
  const Posterior late =
      Model::compile("x ~ normal(0, 1)")
          .infer({}, Ancestral{.samples = 1'000'000'000'000}, {.time_limit = std::chrono::milliseconds(50)});
  CHECK(late.partial);
}

TEST_CASE("the example hosts give the right answers", "[api]") {
  const auto check_after = [](const std::string& output, const std::string& label, double truth) {
    INFO(output);
    REQUIRE(contains(output, label));
    double estimate = 0;
    double mcse = 0;
    std::string sign;
    std::istringstream(output.substr(output.rfind(label) + label.size())) >> estimate >> sign >> mcse;
    check_estimate(estimate, mcse, truth);
  };
  check_after(shell("first_program").out, "mean", 5 / 4.04);
  check_after(shell("own_distribution").out, "precision", 7 / 213.0);
  const std::string answers =
      shell(R"(printf 'cough=true\nrash=true\nfever=true\n' | diagnosis_service)").out;
  CHECK_CONTAINS(answers, "\nrefused: there is no variable 'rash'");
  check_after(answers, "flu", 0.045 / 0.091);
}

}  // namespace
}  // namespace hunch::test
