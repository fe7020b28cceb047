// Geweke's test (2004). Updates of the parameters take turns with fresh draws of the data. If they leave the
// posterior as it is, that chain has the joint distribution of the model, which ancestral sampling shows too.
#include <cmath>

#include "compiler/bind/bind.hpp"
#include "compiler/check/check.hpp"
#include "compiler/passes/pipeline.hpp"
#include "runtime/inference/gibbs/axis_slice.hpp"
#include "runtime/inference/gibbs/planner.hpp"
#include "runtime/inference/hamiltonian/planner.hpp"
#include "runtime/inference/mcmc/sampler.hpp"
#include "runtime/inference/metropolis/updates.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

namespace gibbs = inference::gibbs;
namespace hamiltonian = inference::hamiltonian;
namespace mcmc = inference::mcmc;
namespace metropolis = inference::metropolis;
using Sites = std::span<const analysis::Site>;
using Planner = std::function<void(mcmc::Schedule&, Sites parameters)>;

/// The data are the variables whose names start with y.
class FreshData final : public mcmc::Copyable<FreshData> {
 public:
  static bool is_data(const plan::Instruction& instruction) {
    return plan::is_site(instruction) && plan::name_of(instruction).starts_with('y');
  }

  void step(mcmc::Chain& chain) override {
    for (const plan::Slice& slice : chain.graph.forward()) {
      const plan::Instruction& instruction = chain.graph.instruction(slice.instruction);
      if (is_data(instruction) || !plan::is_site(instruction))
        chain.machine.simulate(chain.random, {&slice, 1});
    }
  }
};

struct Verdict {
  std::string updates;
  /// In standard errors.
  double largest_gap = 0;
};

Verdict geweke(const std::string& source, const Planner& planner) {
  auto program = std::make_shared<ir::Program>();
  check::check({"model", source}, *program);
  plan::Plan plan = bind::bind(program, {}, {});
  passes::run(plan, {passes::Pass::tabulate});
  const auto add_updates = [&](mcmc::Schedule& schedule) {
    std::vector<analysis::Site> parameters = schedule.graph().sites();
    std::erase_if(parameters, [&](analysis::Site site) {
      return FreshData::is_data(schedule.graph().instruction(site.instruction));
    });
    planner(schedule, parameters);
    schedule.add(std::make_unique<FreshData>(), "y", "fresh");
  };
  const inference::SamplerPtr sampler =
      mcmc::make_sampler("test", plan, {{}, add_updates, analysis::Graph::Core::everything},
                         mcmc::Lengths({{{"samples", 16000}, {"warmup", 500}}}), {});
  const Posterior chain = sampler->run({.seed = 1, .threads = 2});
  const Posterior forward = infer(source, Ancestral{.samples = 200'000});
  Verdict verdict{sampler->explain()};
  for (const Summary& summary : chain.summaries) {
    INFO(summary.name);
    CHECK(summary.ess > 300);
    verdict.largest_gap = std::max(std::abs(summary.mean - forward[summary.name].mean) /
                                       std::hypot(summary.mcse, forward[summary.name].mcse),
                                   verdict.largest_gap);
  }
  return verdict;
}

void check_kernel(const std::string& expected_update, const std::string& source, const Planner& planner) {
  INFO(source);
  const Verdict verdict = geweke(source, planner);
  CHECK_CONTAINS(verdict.updates.substr(0, verdict.updates.find("plan:")), expected_update);
  CHECK(verdict.largest_gap < sigmas);
}

const char* const linear_gaussian =
    "m ~ normal(1, 1); a: real[3] ~ normal(m / 2, 1); b ~ multi_normal([0, m], [[1, 0.5], [0.5, 2]]); s ~ "
    "gamma(20, 4)\ny: real[5]\nfor i in 1..5 { y[i] ~ normal(2 - a[[1, 1, 2, 3, 3][i]] + [i / 3, -1] @ b, "
    "s) }\ny2 ~ lognormal(sum(a), 3)\nquery m, a, b, m * a[1], b[1] * b[2], a[3] * y[5], b[1] * y[4], "
    "b[1]^2, a[2] * log(y2), s";
const char* const hidden_markov =
    "p: real[3, 3] ~ dirichlet([1, 1, 1]); m: real[3] ~ normal([0, 1, 2], 1); z: int[6] ~ "
    "markov_chain([0.2, 0.3, 0.5], p)\ny: real[6] ~ normal(m[z], 2)\nquery z, z[3] == z[4], p[1, 1] * (z[2] "
    "== 1 && z[3] == 1), m[z[5]] * y[5], m";
const char* const loosely_linked =
    "p ~ beta(2, 2); a ~ bernoulli(p); b ~ uniform_int(0, 2); c ~ bernoulli(a != (b == 1) ? 1 : 0); y ~ "
    "normal(c + a * b, 1)\nquery a, b, c, c * y, a * p, a * b * y";

/// Each product of a parameter and the data shows whether an update heeds the data rightly.
const std::vector<std::pair<std::string, std::string>> gibbs_cases{
    {"p: conjugate beta",
     "p: real[2] ~ beta([2, 1], 3); z ~ bernoulli(0.4)\ny1 ~ binomial(3, 1 - p[z]); y2 ~ geometric(p[1]); y3 "
     "~ categorical([p[2], 1 - p[2]]); y4 ~ bernoulli(z ? 0.2 : p[1])\nquery p, p^2, p[2] * y1, p[1] * (y2 > "
     "1), p[2] * y3, p[1] * y4, z * y1"},
    {"p: conjugate beta or Dirichlet",
     "p: real[2, 3] ~ dirichlet([1, 2, 0.7]); y0 ~ categorical([0.5, 0.5]); y1 ~ multinomial(p[y0], 3); y2: "
     "int[2] ~ categorical(p[2])\nquery p, p[1]^2, p[1] * y1, p[2] * y2[1]"},
    {"r: conjugate gamma",
     "r: real[9] ~ gamma(3, 2); y1: int[9] ~ poisson(r * (1..9) / 9); y2 ~ normal(1, precision = 2 * r[1]); "
     "y3 ~ exponential(scale = 1 / r[2]); y4 ~ gamma(2, r[3]); y5 ~ pareto(1, r[4])\nquery r[1..4], r[9]^2, "
     "r[9] * y1[9], r[1] * abs(y2), r[2] * y3, r[3] * y4, r[4] * log(y5)"},
    {"v: conjugate gamma or inverse",
     "v: real[2] ~ inv_gamma(6, 4); y0: int[4] ~ categorical([0.5, 0.5]); y1: real[4] ~ normal(0, 3 * "
     "sqrt(v[y0])); y2 ~ lognormal(1, sqrt(v[1])); y3 ~ laplace(0, v[2]); y4 ~ "
     "half_normal(sqrt(v[1]))\nquery v, log(v), y1[1]^2 / v[y0[1]], log(y2)^2 / v[1], abs(y3) / v[2], y4 / "
     "v[1]"},
    {"s: slice sampling on two sums",
     "s: real[2] ~ half_normal(2); y: real[2] ~ normal(1, s / 2)\nquery s, s^2, (y - 1)^2 / s^2"},
    {"w: conjugate Wishart",
     "w ~ wishart(6, [[1, 0.4], [0.4, 2]]); y: real[2, 2] ~ multi_normal([1, 0], precision = w)\nquery w, "
     "w[1, 2] * (y[1, 1] - 1) * y[1, 2], w[2, 2] * y[2, 2]^2"},
    {"w: conjugate Wishart",
     "w: real[2, 2, 2] ~ inv_wishart(12, [[1, 0.4], [0.4, 2]]); y0 ~ categorical([0.3, 0.7]); y ~ "
     "multi_normal([1, 0], w[y0])\nquery w, y[2]^2 / w[2, 2, 2]"},
    {"m, a, b: conjugate normal, as one block", linear_gaussian},
    {"conjugate normal, as one block",
     "a ~ normal(1, 1); b ~ normal(2, 1); y ~ normal(a * b, 2)\nquery a, b, a * b, a * y, (a * b - y)^2"},
    {"a, b: conjugate normal",
     "a ~ laplace(1, 1); b ~ normal(0, 1); y: real[3] ~ normal(a + b * [1, 2, 3], 2)\nquery a, b, abs(a - "
     "1), a * b, a * y[1]"},
    {"z: one block by forward filtering", hidden_markov},
    {"one block by forward filtering", loosely_linked},
    {"z: enumeration, since",
     "t ~ beta(2, 3); z: bool[8] ~ bernoulli(t); y: int[8] ~ poisson(1 + z)\nquery t, z[1], z[8] * y[8], "
     "z[1] * z[2]"},
    {"k: enumeration while",
     "n ~ uniform_int(1, 5); k ~ uniform_int(0, n); y ~ normal(k, 1)\nquery n, k, k * y"},
    {"k: also a proposal from the prior",
     "p ~ beta(4, 4); k: int[2] ~ zero_inflated(poisson(60), p); y: real[2] ~ normal(k, 50)\nquery p, k, "
     "k[1] == 0, p * k[2], k * y"},
    {"b: adaptive rejection",
     "b: real[8] ~ normal(0.5, 1); y1: int[8] ~ binomial(3, logit = b); y2 ~ poisson(exp(b[1]))\nquery b[1], "
     "b[8], b[1]^2, b[8] * y1[8], b[1] * (y2 > 1)"},
    {"x: adaptive rejection", "x ~ uniform(-1, 2); y ~ bernoulli(inv_logit(2 * x))\nquery x, x^2, x * y"},
    {"x: adaptive rejection", "x ~ exponential(2); y ~ bernoulli(logit = 1 - x)\nquery x, x^2, x * y"},
    {"x: slice sampling, since",
     "x: real[8] ~ weibull(1.5, 1); y: real[8] ~ student_t(5, x^2, 2)\nquery x[1], x[8]^2, x[3] * y[3]"},
    {"slice sampling",
     "k ~ poisson(3); a ~ von_mises(3, 1); r ~ lkj(3, 2); c ~ multinomial([0.2, 0.3, 0.5], 5); p ~ "
     "dirichlet([1, 2, 3])\ny ~ normal(k + cos(a) + r[1, 2] + c[1] + p[1], 2)\nquery k, a, cos(a), r[1, "
     "2]^2, r[2, 3]^2, c, p, k * y, c[1] * y"},
};

TEST_CASE("each update of Gibbs sampling keeps the joint distribution", "[kernels]") {
  for (const auto& [update, source] : gibbs_cases)
    check_kernel(update, source,
                 [](mcmc::Schedule& schedule, Sites sites) { gibbs::plan_gibbs(schedule, sites, true); });
  const auto singly = [](mcmc::Schedule& schedule, Sites sites) {
    gibbs::plan_gibbs(schedule, sites, false);
  };
  check_kernel("conjugate normal, since", linear_gaussian, singly);
  check_kernel("z: enumeration", hidden_markov, singly);
}

const char* const skewed =
    "s ~ gamma(2, 1); u ~ uniform(0, s); x: real[7] ~ normal(u, 1)\ny ~ normal(x[1] + s, 2)\nquery s, "
    "log(s), u / s, x[1], x[7] * u, s * y";

void plan_walks(mcmc::Schedule& schedule, Sites sites) {
  for (const auto& alike : analysis::by_instruction(sites))
    schedule.add(metropolis::random_walk(schedule, alike), "", "walk");
}

TEST_CASE("each update of Metropolis–Hastings keeps the joint distribution", "[kernels]") {
  check_kernel("walk", skewed, plan_walks);
  check_kernel("walk",
               "k ~ poisson(3); z: int[6] ~ categorical([0.2, 0.3, 0.5]); b ~ bernoulli(0.5); y ~ normal(k + "
               "b, 2); y2: int[6] ~ poisson(z)\nquery k, b, z[1], k * y, b * y, z[6] * y2[6]",
               plan_walks);
  check_kernel("block", skewed, [](mcmc::Schedule& schedule, Sites sites) {
    plan_walks(schedule, sites);
    schedule.add(metropolis::block_walk(schedule, sites), "", "block");
  });
}

/// Each has a map of its own from the free reals, or a rewrite.
const std::vector<std::pair<std::string, std::string>> gradient_cases{
    {"recentre: x",
     "s ~ gamma(2, 1); u ~ uniform(0, s); x: real[7] ~ normal(u, s); y ~ logistic(x[1] + s, 2)\nquery s, "
     "log(s), u / s, x[1], x[7] * u, s * y"},
    {"p, w",
     "p: real[2, 3] ~ dirichlet([1, 2, 0.7]); w ~ wishart(5, [[1, 0.4], [0.4, 2]]); r ~ lkj(3, 1.5); a ~ "
     "von_mises(3, 1); t ~ truncated(normal(0, 1), upper = w[1, 1] - 4)\n"
     "y ~ normal(p[1, 1] + w[1, 2] + r[1, 3] + cos(a), 3)\nquery p, p[1]^2, w, r[1, 2]^2, r[1, 3]^2, r[2, "
     "3]^2, a, t, y * w[1, 2]"},
    {"together",
     "x: real[6]; x[1] ~ uniform(0, 1)\nfor i in 2..6 { x[i] ~ uniform(x[i - 1] / 2, 1) }\ny ~ normal(x[6], "
     "0.5)\nquery x, x[5] * x[6], y * x[6]"},
    {"recentre: f",
     "s ~ gamma(9, 9); f: real[2, 3] ~ multi_normal([s, 0, 1], s * [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 2]]); "
     "y: real[2, 3] ~ logistic(f, 1)\nquery s, f[1], f[2, 1] * f[2, 2], f[1, 3] * y[1, 3]"},
    {"recentre: h",
     "s ~ gamma(6, 12); h: real[9]; h[1] ~ normal(0, 1)\nfor t in 2..9 { h[t] ~ normal(0.8 * h[t - 1], s) }\n"
     "y: real[9] ~ normal(0, exp(h / 2))\nquery s, h[1], h[9]^2, h[4] * h[5], h[3] * log(abs(y[3]))"},
    {"integrate: a",
     "m ~ normal(0, 1); s ~ gamma(4, 4); a: real[3] ~ normal(m, s); k ~ poisson(2)\ny ~ normal(m + k, "
     "2)\nquery m, s, a, (a[1] - m)^2 / s^2, k, k * y"},
    {"sum_out: z",
     "t ~ beta(2, 3); z: int[8] ~ categorical([t / 2, t / 2, 1 - t]); b ~ bernoulli(t); y: int[8] ~ "
     "poisson(z); y2 ~ normal(b, 1)\nquery t, z[1], z[8] * y[8], t * b, b * y2"},
    {"forward algorithm", hidden_markov},
    {"forward algorithm", loosely_linked},
};

TEST_CASE("each update with gradients keeps the joint distribution", "[kernels]") {
  for (const auto& [update, source] : gradient_cases) {
    for (const auto trajectory :
         {hamiltonian::Trajectory::no_u_turn, hamiltonian::Trajectory::fixed_length}) {
      check_kernel(update, source, [&](mcmc::Schedule& schedule, Sites sites) {
        hamiltonian::plan_hamiltonian(schedule, sites, trajectory, {{{"warmup", 500}}});
      });
    }
  }
}

TEST_CASE("slice sampling along joint axes keeps the joint distribution", "[kernels]") {
  for (const char* source : {"m ~ normal(0, 1); s ~ gamma(4, 4); a: real[3] ~ normal(m, s); y: real[3] ~ "
                             "normal(a, 1)\nquery m, s, a, a[1] * y[1], s * (y[1] - y[2])^2",
                             "s ~ gamma(4, 4); b: real[3] ~ normal(0, s); p ~ beta(2, 3); y: int[3] ~ "
                             "binomial(4, p * inv_logit(b))\nquery s, b, p, b[1] * y[1], p * y[2], b[2]^2"}) {
    check_kernel("joint axes", source, [](mcmc::Schedule& schedule, Sites sites) {
      gibbs::plan_axis_slice(schedule, sites, {}, 500);
    });
  }
}

/// An update that sets all sites, the data too, is its own chain on the joint distribution.
TEST_CASE("each update of a whole model keeps the joint distribution", "[kernels]") {
  const auto check_method = [](const std::string& update, const std::string& source, const Method& method) {
    INFO(source);
    CHECK_CONTAINS(Model::compile(source).explain({}, method), update);
    const Posterior forward = infer(source, Ancestral{});
    for (const Summary& summary : infer(source, method).summaries)
      check_same_mean(summary, forward[summary.name]);
  };
  check_method("variable elimination",
               "a ~ bernoulli(0.3); b ~ binomial(3, a ? 0.2 : 0.9); y ~ bernoulli(b / 3)\nquery a, b, a * y",
               Gibbs{});
  check_method("from the prior", "a ~ bernoulli(0.3); y ~ bernoulli(a ? 1 : 0)\nquery a, y",
               MetropolisHastings{});
  check_method("its 'move'",
               "x ~ gamma(3, 2); move x ~ lognormal(log(x) + 0.3, 0.8); y ~ normal(x, 2)\nquery x, x * y",
               MetropolisHastings{});
  check_method("reversible jumps",
               "k ~ poisson(1); var t = 0.0\nfor i in 1..k { u ~ uniform(k, k + i); t = t + u }\nw ~ "
               "gamma(2, 1); move w ~ lognormal(log(w), 1)\ny ~ normal(t + w, 5)\nquery k, t, w, k * y",
               MetropolisHastings{});
}

/// A walk on the log scale that forgets the Jacobian.
class BrokenWalk final : public mcmc::Copyable<BrokenWalk> {
 public:
  explicit BrokenWalk(analysis::Site site) : site_(site) {}

  void step(mcmc::Chain& chain) override {
    double& x = *chain.outcome(site_);
    const double old = x;
    const double here = chain.machine.evaluate(chain.graph.core());
    x *= std::exp(0.5 * chain.random.normal());
    if (!mcmc::accepts(*this, chain, chain.machine.evaluate(chain.graph.core()) - here)) x = old;
  }

 private:
  analysis::Site site_;
};

TEST_CASE("the test of the joint distribution catches a broken update", "[kernels]") {
  const auto broken = [](mcmc::Schedule& schedule, Sites sites) {
    schedule.add(std::make_unique<BrokenWalk>(sites[0]), "x", "broken");
  };
  CHECK(geweke("x ~ gamma(20, 4); y ~ normal(x, 2)\nquery x, x * y", broken).largest_gap > 2 * sigmas);
}

}  // namespace
}  // namespace hunch::test
