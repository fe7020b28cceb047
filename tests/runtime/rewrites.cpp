// Each rewrite, on against off.
#include <cmath>
#include <cstdlib>

#include "tests/support/allocations.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/shell.hpp"

namespace hunch::test {
namespace {

/// Returns the rewrites that the model has, and for which both runs were sound.
std::vector<std::string> compare_rewrites(const Model& model, const Data& data) {
  std::vector<std::string> compared;
  std::string explained;
  if (error_of([&] { explained = model.explain(data, Nuts{}); }) != "no error") return compared;
  const Method::Options options{{"samples", 1000}, {"depth", 7}};
  const Posterior on = model.infer(data, Method("nuts", options), {.seed = 1});
  for (const std::string rewrite : {"lift", "links", "statistics", "sum_out", "recentre", "integrate"}) {
    if (!contains(explained, "\n  " + rewrite + ": ")) continue;
    INFO(rewrite);
    Method method("nuts", options);
    method.options[rewrite] = 0;
    CHECK_FALSE(contains(model.explain(data, method), "\n  " + rewrite + ": "));
    const Posterior off = model.infer(data, method, {.seed = 2});
    if (!on.warnings.empty() || !off.warnings.empty()) continue;
    compared.push_back(rewrite);
    for (const Summary& summary : on.summaries) {
      INFO(summary.name);
      check_same_mean(summary, off[summary.name]);
    }
  }
  return compared;
}

TEST_CASE("no rewrite changes a posterior", "[gradients]") {
  const std::vector<std::pair<std::string, std::vector<std::string>>> cases{
      {"m ~ normal(0, 1); s ~ gamma(20, 20); e ~ half_normal(1); a: real[5] ~ normal(m, s); b ~ normal(0, "
       "1)\n"
       "for i in 1..60 { observe sin(i) + i % 5 ~ normal(a[1 + i % 5] + b * cos(i), e) }",
       {"lift", "statistics", "integrate"}},
      {"s ~ gamma(20, 20); a: real[6] ~ normal(0, s); observe [1, 0, 3, 9, 2, 1] ~ poisson(exp(a)); observe "
       "true ~ bernoulli(inv_logit(a[1]))",
       {"links", "recentre"}},
      {"m: real[2] ~ normal([-1, 1], 0.3); p: real[2, 2] ~ dirichlet([3, 3]); z: int[30] ~ "
       "markov_chain([0.5, 0.5], p); observe sin(1..30) ~ normal(m[z], 1); query m, p, z[7]",
       {"lift", "sum_out"}},
      // A state that cannot come back takes the sums to the log scale.
      {"q ~ beta(2, 9); m ~ normal(60, 1); z: int[30] ~ markov_chain([1, 0], [[1 - q, q], [0, 1]]); observe "
       "60 * (1..30 > 12) ~ normal([0, m][z], 1); query q, m",
       {"lift", "sum_out"}}};
  for (const auto& [source, rewrites] : cases) {
    INFO(source);
    CHECK(compare_rewrites(Model::compile(source), {}) == rewrites);
  }
}

TEST_CASE("no rewrite changes the posterior of a model below HUNCH_CASES", "[.cases]") {
  const char* folder = std::getenv("HUNCH_CASES");  // NOLINT(concurrency-mt-unsafe)
  REQUIRE(folder != nullptr);
  std::size_t compared = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.path().filename() != "model.hunch") continue;
    INFO(entry.path());
    Data data;
    if (exists(entry.path().parent_path() / "data.json")) data.load(entry.path().parent_path() / "data.json");
    compared += compare_rewrites(Model::load(entry.path()), data).size();
  }
  CHECK(compared > 0);
}

TEST_CASE("a funnel does not diverge once it is recentred, and else says so", "[gradients]") {
  const std::string funnel =
      "v ~ normal(0, 3); x: real[40] ~ normal(0, exp(v / 2)); query v, wide = v > 3, x[1] > 0";
  const Posterior posterior = infer(funnel, Method("nuts", {{"integrate", 0}}));
  CHECK(posterior.warnings.empty());
  check_mean(posterior["wide"], std::erfc(1 / std::sqrt(2)) / 2);
  const Posterior centred = infer(funnel, Method("nuts", {{"integrate", 0}, {"recentre", 0}}));
  CHECK(warns(centred, "low_energy"));
  CHECK(warns(infer("x ~ normal(0, 1); condition x^2 < 1", Nuts{}), "divergent"));
  CHECK(warns(infer("x ~ normal(0, 1)", Nuts{.depth = 1}), "tree_depth"));
  CHECK(warns(infer("s ~ normal(4, 1); x ~ normal(0, 1); factor x + sqrt(s) / 99", Nuts{.samples = 20'000}),
              "undefined"));
}

TEST_CASE("the metric makes a correlated normal cheap, in few and in many dimensions", "[gradients]") {
  for (const auto& [size, most_steps] : {std::pair{20, 8}, {150, 32}}) {
    const Posterior posterior =
        infer("let n = " + std::to_string(size) +
                  "\nx: real[n] ~ normal(0, 1..n); observe 0 ~ normal(sum(x / (1..n)), 0.01); query x[1]",
              Nuts{.samples = 500});
    CHECK(posterior.trajectories->gradients < most_steps * posterior.samples);
    check_mean(posterior["x[1]"], 0);
  }
}

TEST_CASE("more trajectories take no more allocations", "[gradients]") {
  const Model model = Model::compile(
      "s ~ half_normal(1); p ~ dirichlet([1, 2]); z: int[9] ~ markov_chain(p, [p, p]); x ~ multi_normal([0, "
      "0], s * identity(2)); observe sin(1..9) ~ normal(x[z], 1); query s, z[1]");
  const auto count = [&](std::int64_t samples) {
    const std::size_t before = allocations();
    model.infer({}, Nuts{.samples = samples, .chains = 1, .warmup = 200}, {.seed = 1, .threads = 1});
    return allocations() - before;
  };
  count(100);
  CHECK(count(32'768) <= count(8192) + 20);
}

TEST_CASE("auto picks by the structure of the model", "[gradients]") {
  const std::string data = "; observe sin(1..100) ~ ";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"b ~ bernoulli(0.5)", "exact"},
      {"x ~ normal(0, 1)", "ancestral"},
      {"x ~ normal(0, 1); observe 0 ~ cauchy(x, 1)", "likelihood_weighting"},
      {"x ~ normal(0, 1)" + data + "normal(x, 1)", "gibbs"},
      {"x ~ normal(0, 1)" + data + "cauchy(x, 1)", "nuts"},
      {"x: real[2] ~ normal(0, 1); condition increasing(x); z ~ bernoulli(0.5)" + data + "normal(x[z], 1)",
       "nuts"},
      {"x ~ normal(0, 1); k ~ poisson(3)" + data + "normal(x, 1 + k)", "nuts"},
      {"x ~ normal(0, 1); k ~ poisson(3000)" + data + "normal(x, 1 + k)", "gibbs"},
      {"x ~ uniform(0, 100)" + data + "normal(1..100 < x, 1)", "gibbs"},
      {"x ~ exponential(1)" + data + "uniform(-x, x)", "gibbs"},
      {"var x = 0.0; b ~ bernoulli(0.5); if b { u ~ normal(0, 1); x = u }" + data + "normal(x, 1)",
       "metropolis_hastings"}};
  for (const auto& [source, method] : cases) {
    INFO(source);
    const Posterior posterior = infer(source, Auto{.samples = 200});
    CHECK(posterior.method == method);
    CHECK(posterior.notes.back().starts_with("chose " + method + ": "));
  }
}

}  // namespace
}  // namespace hunch::test
