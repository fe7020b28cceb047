// Loops that are bound with all their iterations at once, against the same loops unrolled.
#include <cmath>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

const std::string loop_data =
    "let N = 80; let t = 1..N; let x = cos(t); let y = sin(t * t) + x; let g = 1 + t % 3; let k = t % 4\n"
    "let X = [[x[n], 1] for n in t]; s ~ gamma(20, 20); a: real[3] ~ normal([-1, 0, 1], 0.4); b: real[2] ~ "
    "normal(0, 1)\n";

bool is_widened(const Model& model, const Data& data = {}) {
  return contains(model.explain(data, Gibbs{}), "lift: all passes are taken at once");
}

void check_against_unrolled(const Model& model, const std::string& method, const Data& data = {}) {
  INFO(method);
  const Posterior on = model.infer(data, Method(method, {{"samples", 1500}, {"warmup", 400}}), {.seed = 1});
  const Posterior off =
      model.infer(data, Method("nuts", {{"samples", 500}, {"chains", 2}, {"lift", 0}}), {.seed = 2});
  REQUIRE(on.summaries.size() == off.summaries.size());
  for (const Summary& summary : on.summaries) {
    INFO(summary.name);
    check_same_mean(summary, off[summary.name]);
  }
}

TEST_CASE("a widened loop has the posterior of the unrolled one", "[methods]") {
  for (const std::string loop : {
           "for n in 1..N { let m = a[g[n]] + b[1] * x[n]; let e = 2 * s; observe y[n] ~ normal(m, e) }",
           "for v in y { observe v ~ student_t(4, a[1] + b[2], s) }",
           "for n in 3..N { observe y[n] ~ normal(sum([b[j] * y[n - j] for j in 1..2]), s) }",
           "for n in t { observe y[n] ~ normal(X[n] @ b + max(X[n] * b), s); observe k[n] ~ "
           "poisson(exp(a[g[n]])) }",
           "for n in t { z ~ categorical([0.2, 0.3, 0.5]); observe y[n] ~ normal(a[z], s) }",
           "for n in t { let p = inv_logit(b[1] * x[n]); z ~ categorical([p, 1 - p]); c ~ bernoulli(0.3)\n"
           "  observe y[n] ~ normal([[a[1], 0], [a[3], 1]][z, c], s) }",
           "for n in t { observe [y[n], x[n]] ~ multi_normal(b * x[n], [[s, 0], [0, 1]]) }",
           "u: real[N]; for n in t { u[n] ~ normal(b[1], 0.5); observe y[n] ~ normal(u[n], s) }\n"
           "query u[7], s, b",
           "for j in 1..2 { for n in t { observe y[n] * j ~ normal(b[j] * x[n], s) } }",
       }) {
    INFO(loop);
    const Model model = Model::compile(loop_data + loop);
    CHECK(is_widened(model));
    for (const std::string method : {"nuts", "gibbs"}) check_against_unrolled(model, method);
  }
}

TEST_CASE("a loop whose iterations may be linked is unrolled", "[methods]") {
  for (const std::string loop : {
           "var m = b[1]; for n in t { observe y[n] ~ normal(m, s); m = 0.5 * m + b[2] }",
           "u: real[N]; u[1] = b[1]; for n in 2..N { u[n] = b[2] * x[n]; observe y[n] ~ normal(u[n - 1], "
           "s) }",
           "fn noisy() { e ~ normal(0, 0.3); return e }\n"
           "for n in t { let m = b[1] + noisy(); observe y[n] ~ normal(m, s) }",
           "for n in t { observe y[n] ~ normal(b[1], s); if k[n] == 0 { observe x[n] ~ normal(b[2], s) } }",
       }) {
    INFO(loop);
    const Model model = Model::compile(loop_data + loop);
    CHECK_FALSE(is_widened(model));
    check_against_unrolled(model, "nuts");
  }
}

TEST_CASE("a missing value in a long loop is latent, and evidence reaches an element", "[methods]") {
  const Model model = Model::compile(
      "data y: real[N]; m ~ normal(0, 1); u: real[N]\n"
      "for n in 1..N { u[n] ~ normal(m, 1); observe y[n] ~ normal(u[n], 1) }; query m");
  std::vector<double> y(100, 2);
  Data data = Data().set("y", y).observe("u[5]", 8);
  CHECK(is_widened(model, data));
  check_mean(model.infer(data, Gibbs{}, {.seed = 1})["m"], (99 + 8) / (1 + 99 / 2.0 + 1));
  y[40] = std::nan("");
  data = Data().set("y", y);
  CHECK_FALSE(is_widened(model, data));
  check_mean(model.infer(data, Gibbs{}, {.seed = 1})["m"], 99 / (1 + 99 / 2.0));
}

TEST_CASE("a fault in a long loop names its iteration, as in an unrolled one", "[methods]") {
  for (const std::string loop : {
           "for n in t { observe y[n] ~ normal(a[1 + (n == 70) * 3], s) }",
           "for n in t { observe y[n] ~ normal(b[1], 70 - n) }",
           "for n in t { observe y[n] ~ normal(b[1], n == 70 ? -s : s) }",
           "for n in t { observe y[n] ~ normal(b[1], s * (1 - 2 * (n == 70))) }",
           "for n in t { observe 3 ~ binomial(5 - 3 * (n == 70), inv_logit(s)) }",
           "for n in t { z ~ uniform_int(1, 1); observe y[n] ~ normal(a[z + 3 * (n == 70)], s) }",
           "u: real[N]; for n in t { u[n - (n == 70)] ~ normal(0, 1); observe y[n] ~ normal(s, 1) }",
           "u: real[N]; for n in t { u[n] = s; observe y[n] ~ normal(u[n + (n == 70)], 1) }",
       }) {
    INFO(loop);
    const Model model = Model::compile(loop_data + loop);
    const auto error = [&](double lift) {
      const std::string text = error_of([&] {
        model.infer({}, Method("gibbs", {{"lift", lift}}), {.seed = 1});
      });
      CHECK_CONTAINS(text, "where n = 70");
      return text.substr(0, text.find(", but"));
    };
    CHECK(error(1) == error(0));
  }
}

TEST_CASE("data outside a support that differs by element is named", "[methods]") {
  CHECK_CONTAINS(error_of([] { infer("let k = [1, 5]; p ~ beta(1, 1); observe k ~ binomial([9, 4], p)"); }),
                 "'k[2]' is 5, but binomial lies between 0 and 4");
}

TEST_CASE("an invalid constant is named beside a random argument", "[methods]") {
  CHECK_CONTAINS(error_of([] { infer("m ~ normal(0, 1); observe [1, 2] ~ normal(m, [1, 0])", Nuts{}); }),
                 "'sd' of normal must be positive, but is 0, at element 2");
}

}  // namespace
}  // namespace hunch::test
