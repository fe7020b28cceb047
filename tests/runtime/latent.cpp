// Latent normals: their sparse factor, and the densities that integrate them out or whiten them.
#include <cmath>

#include "compiler/bind/bind.hpp"
#include "compiler/check/check.hpp"
#include "compiler/passes/pipeline.hpp"
#include "runtime/density/target.hpp"
#include "stdlib/math/linear.hpp"
#include "stdlib/math/sparse_cholesky.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/instruction_sets.hpp"

namespace hunch::test {
namespace {

using Reals = std::vector<double>;

TEST_CASE("a sparse factor and its adjoint agree with dense algebra", "[gradients]") {
  stdlib::Random random(1, 0);
  for (const std::uint32_t clique : {2, 5, 19}) {
    constexpr std::uint32_t n = 90;
    std::vector<std::vector<std::uint32_t>> members(300 / clique / clique + 3);
    Reals dense(std::size_t{n} * n);
    for (std::vector<std::uint32_t>& own : members) {
      Reals row(n);
      for (std::uint32_t k = 0, first = random.below(n), step = 1 + random.below(4); k < clique; ++k)
        row[own.emplace_back((first + k * step) % n)] = random.normal();
      for (std::size_t k = 0; k < dense.size(); ++k) dense[k] += row[k / n] * row[k % n];
    }
    for (std::size_t i = 0; i < n; ++i) dense[i * (n + 1)] += 0.5;
    const std::vector<std::span<const std::uint32_t>> cliques(members.begin(), members.end());
    const stdlib::linear::SparsePattern pattern = stdlib::linear::SparsePattern::of(n, cliques, 1e9).value();
    Reals inverse(dense.size());
    for (std::size_t i = 0; i < n; ++i) inverse[i * (n + 1)] = 1;
    Reals copy = dense;
    REQUIRE(stdlib::linear::solve({copy.data(), n, n}, {inverse.data(), n, n}));

    on_each_instruction_set([&] {
      const auto for_entries = [&](auto visit) {
        for (std::uint32_t k = 0; k < dense.size(); ++k) {
          if (dense[k] != 0) visit(k, pattern.place(k / n, k % n));
        }
      };
      Reals factor(pattern.entries());
      Reals work;
      for_entries([&](std::uint32_t k, std::uint32_t place) { factor[place] = dense[k]; });
      REQUIRE(pattern.factor(factor, work));
      Reals x(n);
      x[pattern.rank(7)] = 1;
      pattern.solve_lower(factor, x);
      pattern.solve_transposed(factor, x);
      double error = 0;
      for (std::uint32_t i = 0; i < n; ++i) error += std::abs(x[pattern.rank(i)] - inverse[i * n + 7]);
      // The derivative of log det L is the inverse, with half its diagonal.
      Reals adjoint(factor.size());
      for (std::uint32_t j = 0; j < n; ++j)
        adjoint[pattern.column(j).first] = 1 / factor[pattern.column(j).first];
      pattern.pull_back(factor, adjoint, work);
      for_entries([&](std::uint32_t k, std::uint32_t place) {
        error += std::abs(adjoint[place] - inverse[k] / (k / n == k % n ? 2 : 1));
      });
      CHECK(error < 1e-10);
    });
  }
}

/// A rewritten density beside the plain one. With x(u) the free reals at its point u and noise e, it must be
/// the plain density at e = 0, times the Jacobian of x in u and e, over the density of e there.
class RewrittenDensity {
 public:
  RewrittenDensity(const std::string& source, const density::Rewrites& rewrites)
      : graph_(passes::for_chains(plan_with_scans(source))),
        target_(density::target_of(graph_, graph_.sites(), budget_, rewrites)),
        plain_(*density::target_of(graph_, graph_.sites(), budget_, {false, true, false, false}).density),
        density_(*target_.density) {}

  std::string notes() const {
    std::string all;
    for (const std::string& note : target_.notes) all += note + "\n";
    return all;
  }

  void verify() {
    stdlib::Random random(2, 0);
    Reals point(density_.dimension());
    for (double& x : point) x = 0.3 * random.normal();
    if (!density_.tuned().empty()) {
      density_.observe(point.data(), random);
      density_.retune();
    }
    Reals gradient(point.size());
    const double log_density = density_.log_density(point.data(), gradient.data());
    Reals unused = gradient;
    double error = 0;
    const std::size_t n = plain_.dimension();
    Reals columns;
    for (std::size_t k = 0; k < point.size(); ++k) {
      constexpr double step = 1e-5;
      Reals above = point;
      Reals below = point;
      above[k] += step;
      below[k] -= step;
      const double rise = density_.log_density(above.data(), unused.data()) -
                          density_.log_density(below.data(), unused.data());
      error = std::max(error, std::abs(rise / (2 * step) - gradient[k]) / (1 + std::abs(gradient[k])));
      const Reals high = free_at(above);
      const Reals low = free_at(below);
      for (std::size_t i = 0; i < n; ++i) columns.push_back((high[i] - low[i]) / (2 * step));
    }
    CHECK(error < 1e-5);

    const Reals centre = free_at(point);
    Reals slope(n);
    double expected = plain_.log_density(centre.data(), slope.data());
    for (std::size_t k = 0; k < n - point.size(); ++k) {
      // One deviation in any direction of the noise lowers the density by a half, so the draws are exact.
      Reals noise(n - point.size());
      noise[k] = 1;
      const Reals moved = free_at(point, noise);
      CHECK(std::abs(plain_.log_density(moved.data(), slope.data()) + 0.5 - expected) < 1e-6);
      for (std::size_t i = 0; i < n; ++i) columns.push_back(moved[i] - centre[i]);
    }
    if (n > point.size()) {
      const Reals noise(n - point.size(), 1);
      CHECK(std::abs(plain_.log_density(free_at(point, noise).data(), slope.data()) +
                     0.5 * static_cast<double>(noise.size()) - expected) < 1e-5);
    }
    expected += stdlib::linear::determinant({columns.data(), n, n}).log_magnitude +
                static_cast<double>(n - point.size()) * log_sqrt_two_pi;
    CHECK(std::abs(log_density - expected) < 1e-5);

    Reals again(point.size());
    density_.locate(density_.values_at(point.data()).data(), again.data());
    for (std::size_t k = 0; k < point.size(); ++k) error = std::max(error, std::abs(again[k] - point[k]));
    CHECK(error < 1e-5);
  }

 private:
  static plan::Plan plan_with_scans(const std::string& source) {
    auto program = std::make_shared<ir::Program>();
    check::check({"model", source}, *program);
    plan::Plan plan = bind::bind(program, {}, {bind::mode::Infer{.loops = plan::LoopForm::scans}, {}, {}});
    passes::run(plan, {passes::Pass::tabulate, passes::Pass::apply_evidence});
    return plan;
  }

  Reals free_at(const Reals& point, const Reals& noise = {}) {
    Reals free(plain_.dimension());
    plain_.locate(density_.values_at(point.data(), noise).data(), free.data());
    return free;
  }

  Budget budget_;
  analysis::Graph graph_;
  density::Target target_;
  density::ModelDensity plain_;
  density::ModelDensity density_;
};

struct LatentCase {
  std::string structure;
  /// Of the array `eta`, which has 40 elements; and of the scale `s`.
  std::string source;
  std::string names;
};

const std::vector<LatentCase> latent_cases{
    {"groups",
     "m ~ normal(0, 5); a: real[8] ~ normal(m, s); b ~ normal(0, 2); let eta = a[1 + i % 8] + b * x",
     "a, m, b"},
    {"crossed effects",
     "r ~ half_normal(1); a: real[8] ~ normal(0, s); b: real[7] ~ normal(0, r); let eta = a[1 + i % 8] + b[1 "
     "+ i % 7]",
     "a, b"},
    {"nested effects",
     "top: real[4] ~ normal(1, s); a: real[20] ~ normal(top[1 + (1..20) % 4], s / 2); let eta = a[1 + i % "
     "20]",
     "a, top"},
    {"an autoregression",
     "p ~ uniform(-1, 1); m ~ cauchy(0, 1); eta: real[40]; eta[1] ~ normal(m, s / sqrt(1 - p^2))\n"
     "for t in 2..40 { eta[t] ~ normal(m + p * (eta[t - 1] - m), s) }",
     "eta"},
    {"a level with a slope",
     "eta: real[40]; d: real[40]; eta[1] ~ normal(0, 1); d[1] ~ normal(0, 1)\n"
     "for t in 2..40 { eta[t] ~ normal(eta[t - 1] + d[t - 1], s); d[t] ~ normal(d[t - 1], s / 2) }",
     "eta, d"},
    {"seasonal sums",
     "eta: real[40]; for t in 1..3 { eta[t] ~ normal(0, 1) }\nfor t in 4..40 { eta[t] ~ normal(-sum(eta[t - "
     "3..t - 1]), s) }",
     "eta"},
    {"correlated slopes",
     "r ~ lkj(2, 2); m: real[2] ~ normal(0, 3); b: real[10, 2] ~ multi_normal(m, quad_form_diag(r, [s, 1]))\n"
     "let eta = [dot(b[1 + k % 10], [1, x[k]]) for k in 1..40]",
     "b, m"},
    {"rows of a process",
     "let k = [[exp(-abs(u - v) / s) for u in 1..10] for v in 1..10]; f: real[4, 10] ~ multi_normal(fill(s, "
     "10), k); let eta = flatten(f)",
     "f"},
    {"rows with covariances of their own",
     "f: real[5, 8]; for r in 1..5 { f[r] ~ multi_normal(fill(0.0, 8), [[exp(-abs(u - v) / (r * s)) for u in "
     "1..8] for v in 1..8]) }\n"
     "let eta = flatten(f)",
     "f"},
    {"a whole process", "eta ~ multi_normal(x, [[exp(-abs(u - v) / s) for u in 1..40] for v in 1..40])",
     "eta"},
    {"a dense design with scales by row",
     "b: real[20] ~ normal(0, s); let eta = ([[sin(u * v) for u in 1..20] for v in 1..40] @ b) * exp(s * x) "
     "/ 9",
     "b"},
    {"a lattice with a soft sum",
     "f: real[81] ~ flat(); let k = 1..72; factor -0.5 * ((f[k] - f[k + 9])^2 + (f[k] - f[k + 1])^2)\n"
     "observe 0 ~ normal(sum(f), 0.1); c ~ normal(0, 1); let eta = c + s * f[2 * i]",
     "f, c"},
    {"effects about their own mean",
     "z: real[70] ~ normal(s, s); c ~ normal(0, 3); let eta = c + z[i] - mean(z) + x * dot(z, cos(1..70)) / "
     "50",
     "z, c"},
    {"the non-centred form", "z: real[8] ~ normal(0, 1); m ~ normal(0, 5); let eta = m + s * z[1 + i % 8]",
     "z, m"},
    {"a walk by its steps",
     "z: real[40] ~ normal(0, 1); m ~ normal(0, 5); let eta = m + cumulative_sum(s * z + x) / 9", "z, m"},
    {"an autoregression by its innovations",
     "p ~ uniform(-1, 1); z: real[40] ~ normal(0, s); eta: real[40]; eta[1] = z[1] / sqrt(1 - p^2)\n"
     "for t in 2..40 { eta[t] = p * eta[t - 1] - z[42 - t] / 3 }",
     "z"},
    {"a trend by two kinds of step",
     "u: real[40] ~ normal(0, s); v: real[40] ~ normal(0, s); let eta = cumulative_sum(u + cumulative_sum(v) "
     "/ 9) / 9",
     "u, v"},
    {"a product of two sides",
     "eta: real[40] ~ normal(0, s); factor -0.2 * eta[1..39] * (eta[2..40] - 1) / s^2", "eta"},
};

TEST_CASE("latent normals keep their density, integrated out or whitened", "[gradients]") {
  for (const auto& [structure, source, names] : latent_cases) {
    INFO(structure);
    const std::string prior = "let i = 1..40; let x = cos(i); s ~ gamma(3, 3)\n" + source + "\n";
    const std::string normal = prior + "e ~ half_normal(1); observe sin(i) ~ normal(eta, e)";
    const std::string counts = prior + "observe i % 4 ~ poisson(exp(eta))";
    const auto check = [](const std::string& model, const density::Rewrites& rewrites,
                          const std::string& note) {
      INFO(note);
      RewrittenDensity density(model, rewrites);
      CHECK_CONTAINS(density.notes(), note);
      density.verify();
    };
    check(normal, {}, "integrate: " + names);
    check(normal, {.integrate = false}, "recentre: " + names);
    check(counts, {}, "recentre: " + names);
  }
}

TEST_CASE("variables that multiply each other go into sets of their own", "[gradients]") {
  const std::string scales = "let i = 1..40; s ~ gamma(3, 3); a: real[8] ~ normal(1, s); ";
  for (const auto& [source, note] : std::vector<std::pair<std::string, std::string>>{
           {"b: real[5] ~ normal(0, s); observe sin(i) ~ normal(a[1 + i % 8], exp(b[1 + i % 5]))",
            "integrate: a is"},
           {"b: real[5] ~ normal(0, s); observe sin(i) > 0 ~ bernoulli(logit = a[1 + i % 8] * b[1 + i % 5])",
            "recentre: a is"},
           {"b: real[5] ~ lognormal(0, s); observe sin(i) ~ student_t(4, a[1 + i % 8], b[1 + i % 5])",
            "recentre: a is"}}) {
    INFO(source);
    RewrittenDensity density(scales + source, {});
    CHECK_CONTAINS(density.notes(), note);
    CHECK_CONTAINS(density.notes(), "recentre: b is");
    density.verify();
  }
}

TEST_CASE("a map is whitened together with the noise beside it, and a dear factor is not taken",
          "[gradients]") {
  const std::string counts = "observe i % 4 ~ poisson(exp(eta)); query s";
  CHECK_CONTAINS(
      Model::compile("let i = 1..900; s ~ gamma(3, 3); z: real[900] ~ normal(0, 1); f: real[900] ~ flat(); "
                     "let k = 1..870\n"
                     "factor -0.5 * ((f[k] - f[k + 30])^2 + (f[k] - f[k + 1])^2); let eta = s * z + f / s\n" +
                     counts)
          .explain({}, Nuts{}),
      "recentre: z, f are");
  const std::string crossed =
      Model::compile(
          "let i = 1..9000; s ~ gamma(3, 3); a: real[900] ~ normal(0, s); b: real[800] ~ normal(0, s)\n"
          "let eta = a[1 + i % 900] + b[1 + floor(1e6 * (1 + sin(i))) % 800]\n" +
          counts)
          .explain({}, Nuts{});
  CHECK_CONTAINS(crossed, "recentre: a is");
  CHECK_CONTAINS(crossed, "recentre: b is");
}

TEST_CASE("a dense design that is too dear to integrate out is whitened by its prior", "[gradients]") {
  for (const std::string data :
       {"e ~ half_normal(1); observe sin(i) ~ normal(eta, e)", "observe i % 4 ~ poisson(exp(eta))"}) {
    INFO(data);
    RewrittenDensity density(
        "let i = 1..40; s ~ gamma(3, 3); b: real[36] ~ normal(0, s)\n"
        "let eta = ([[sin(u * v) for u in 1..36] for v in 1..40] @ b) * exp(s * cos(i)) / 9\n" +
            data,
        {});
    CHECK_CONTAINS(density.notes(), "recentre: b is whitened by the prior");
    density.verify();
  }
}

TEST_CASE("innovations that cannot become states are left as they are", "[gradients]") {
  for (const std::string steps : {"s * z * (i % 5)", "max(s - 1, 0) * z", "s * (z + z[41 - i])"}) {
    INFO(steps);
    RewrittenDensity density(
        "let i = 1..40; s ~ gamma(3, 3); z: real[40] ~ normal(0, 1)\n"
        "observe sin(i) ~ normal(cumulative_sum(" +
            steps + "), 1)",
        {});
    CHECK(density.notes().empty());
    density.verify();
  }
}

TEST_CASE("a flat direction is left to the sampler", "[gradients]") {
  RewrittenDensity density(
      "s ~ gamma(3, 3); f: real[20] ~ flat(); c ~ flat(); factor -0.5 * (f[1..19] - f[2..20])^2 / s\n"
      "observe sin(1..20) ~ normal(c + f, 1)",
      {});
  CHECK_CONTAINS(density.notes(), "integrate: f is");
  density.verify();
}

/// Of a local level, by the Kalman filter and a grid over its one scale.
TEST_CASE("a long chain agrees with the Kalman filter", "[gradients]") {
  constexpr int steps = 2000;
  double mass = 0;
  double scale = 0;
  double last = 0;
  double first_log_weight = not_a_number;
  for (int k = 0; k < 400; ++k) {
    const double s = 0.05 + 0.0005 * k;
    double mean = 0;
    double variance = 1 - s * s;
    double log_weight = -s * s / 2;
    for (int t = 1; t <= steps; ++t) {
      const double surprise = 3 * std::sin(t / 50.0) + std::sin(1.0 * t * t) - mean;
      const double spread = (variance += s * s) + 0.5;
      log_weight -= (surprise * surprise / spread + std::log(spread)) / 2;
      mean += variance / spread * surprise;
      variance *= 0.5 / spread;
    }
    if (k == 0) first_log_weight = log_weight;
    const double weight = std::exp(log_weight - first_log_weight - 400);
    mass += weight;
    scale += weight * s;
    last += weight * mean;
  }
  const Posterior posterior = infer(
      "let t = 1..2000; s ~ half_normal(1); x: real[2000]; x[1] ~ normal(0, 1)\n"
      "for k in 2..2000 { x[k] ~ normal(x[k - 1], s) }\n"
      "observe 3 * sin(t / 50) + sin(t * t) ~ normal(x, variance = 0.5); query s, last = x[2000]",
      Nuts{.samples = 500});
  CHECK(posterior.warnings.empty());
  CHECK(posterior.trajectories->gradients < 4 * posterior.samples);
  check_mean(posterior["s"], scale / mass);
  check_mean(posterior["last"], last / mass);
}

TEST_CASE("laplace is exact on a normal, and else its errors cover what it misses", "[gradients]") {
  Posterior fit =
      infer("m ~ normal(0, 1); a: real[3] ~ normal(m, 1); observe [1, 2, 3] ~ normal(a, 1); query m",
            LaplaceApproximation{});
  CHECK(fit.warnings.empty());
  CHECK_CONTAINS(fit.notes[0], "off by up to 0.00 deviations");
  check_mean(fit["m"], 1.2);
  CHECK(fit["m"].mcse < 0.011);

  // In logs, a gamma of shape 3 is skewed: the mean of its normal is 3 e^(1/6).
  fit = infer("r ~ gamma(1, 1); observe 2 ~ poisson(r); query twice = 2 * r", LaplaceApproximation{});
  CHECK(warns(fit, "approximate"));
  check_mean(fit["twice"], 3);

  const Model field = Model::compile(
      "let t = 1..300; s ~ gamma(4, 20); x: real[300]; x[1] ~ normal(3, 1)\n"
      "for k in 2..300 { x[k] ~ normal(x[k - 1], s) }\n"
      "observe round(60 * exp(sin(t / 9)) + 9 * sin(t * t)) ~ poisson(exp(x)); query s, x[1], x[150]");
  fit = field.infer({}, LaplaceApproximation{}, {.seed = 1});
  CHECK(fit.warnings.empty());
  for (const Summary& summary : field.infer({}, Nuts{.samples = 500}, {.seed = 1}).summaries) {
    check_same_mean(summary, fit[summary.name]);
    CHECK(fit[summary.name].mcse < 0.1 * summary.sd);
  }

  CHECK(warns(infer("x ~ normal(0, 9); observe 16 ~ normal(x^2, 0.1)", LaplaceApproximation{}),
              "several_modes"));
  CHECK_CONTAINS(
      error_of([] { infer("a ~ von_mises(0, 1); observe 0 ~ normal(a, 1)", LaplaceApproximation{}); }),
      "an angle");
}

}  // namespace
}  // namespace hunch::test
