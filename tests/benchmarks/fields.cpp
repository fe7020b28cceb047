// What a gradient costs where a large field is integrated out or whitened, beside Eigen's sparse factor.
#include <fmt/core.h>
#include <rapidjson/document.h>

#include <Eigen/SparseCholesky>
#include <cmath>
#include <functional>

#include "tests/benchmarks/benchmarks.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

using Links = std::vector<std::pair<int, int>>;

struct LargeField {
  std::string name;
  std::string source;
  int size;
  /// The pairs of variables that its precision links.
  std::function<Links(int size)> links;
};

const std::vector<LargeField> large_fields{
    {"local level",
     "s ~ half_normal(1); e ~ half_normal(1); x: real[N]; x[1] ~ normal(0, 5)\n"
     "for t in 2..N { x[t] ~ normal(x[t - 1], s) }\nobserve 3 * sin(i / 50) + sin(i * i) ~ normal(x, e)",
     100'000,
     [](int n) {
       Links links;
       for (int t = 1; t < n; ++t) links.emplace_back(t, t - 1);
       return links;
     }},
    {"crossed effects",
     "s ~ half_normal(1); r ~ half_normal(1); e ~ half_normal(1); a: real[N] ~ normal(0, s); b: real[100] ~ "
     "normal(0, r)\n"
     "for k in 1..3 { let j = 1 + (i * k + floor(i / 100) * k * k) % 100\n"
     "observe sin(i * i) + cos(j * j) + sin(i * i * (k + 1)) ~ normal(a + b[j], e) }",
     100'000,
     [](int n) {
       Links links;
       for (int i = 1; i <= n; ++i) {
         for (int k = 1; k <= 3; ++k) links.emplace_back(n + (i * k + i / 100 * k * k) % 100, i - 1);
       }
       return links;
     }},
    {"lattice, with counts",
     "let w = round(sqrt(N)); s ~ half_normal(1); f: real[N] ~ flat(); let k = 1..N - 1\n"
     "factor -0.5 * (sum((k % w != 0) * (f[k] - f[k + 1])^2) + sum((f[1..N - w] - f[w + 1..N])^2))\n"
     "observe round(9 * exp(sin(i % w / 3) * cos(i / w / 3)) + 3 * sin(i * i)) ~ poisson(exp(s * f))",
     40'000, [](int n) {
       const auto width = static_cast<int>(std::lround(std::sqrt(n)));
       Links links;
       for (int i = 1; i < n; ++i) {
         if (i % width != 0) links.emplace_back(i, i - 1);
         if (i >= width) links.emplace_back(i, i - width);
       }
       return links;
     }}};

/// Of one numeric factorisation, in an order that was found before.
double seconds_to_factor(const Links& links) {
  std::vector<Eigen::Triplet<double>> entries;
  int order = 0;
  for (const auto& [high, low] : links) {
    entries.insert(entries.end(), {{high, low, -1}, {high, high, 1.5}, {low, low, 1.5}});
    order = std::max(order, high + 1);
  }
  Eigen::SparseMatrix<double> matrix(order, order);
  matrix.setFromTriplets(entries.begin(), entries.end());
  Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> factor(matrix);
  return median_seconds(9, [&] { factor.factorize(matrix); });
}

/// Of a gradient, and to compile.
std::pair<double, double> seconds_of_field(const test::Scratch& folder, int size) {
  const test::Outcome outcome = test::shell(
      fmt::format(
          "hunch run m.hunch --set N={} --method hmc --option steps=40 --option modes=false --chains 1 "
          "--warmup 6 --samples 6 --seed 1 --format json",
          size),
      folder.path());
  if (outcome.status != 0) throw std::runtime_error(outcome.err);
  rapidjson::Document result;
  result.Parse(outcome.out.c_str());
  return {result["seconds"]["sample"].GetDouble() / result["trajectories"]["gradients"].GetDouble(),
          result["seconds"]["compile"].GetDouble()};
}

}  // namespace

void fields(Bench& /*bench*/) {
  print_heading({"field", "size", "a gradient, ms", "growth", "Eigen's factor, ms", "growth",
                 "gradient over factor", "to compile, s"});
  const test::Scratch folder;
  for (const auto& [name, source, size, links] : large_fields) {
    folder.write("m.hunch", "data N: int\nlet i = 1..N\n" + source + "\nquery s");
    const double small = seconds_of_field(folder, size / 10).first;
    const auto [large, compile] = seconds_of_field(folder, size);
    const double small_factor = seconds_to_factor(links(size / 10));
    const double large_factor = seconds_to_factor(links(size));
    fmt::print("| {} | {} → {} | {:.2f} → {:.1f} | {:.0f}× | {:.2f} → {:.1f} | {:.0f}× | {:.1f} | {:.1f} |\n",
               name, size / 10, size, 1e3 * small, 1e3 * large, large / small, 1e3 * small_factor,
               1e3 * large_factor, large_factor / small_factor, large / large_factor, compile);
  }
}

}  // namespace hunch::benchmarks
