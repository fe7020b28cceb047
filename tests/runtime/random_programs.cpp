// Random small discrete programs: `exact` and `decode` against brute force, and every sampler against
// `exact`.
#include <fmt/format.h>

#include <cmath>
#include <random>

#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

/// Ints v0, v1, … from 1, each written both as Hunch and as C++.
class RandomProgram {
 public:
  using State = std::vector<int>;

  explicit RandomProgram(unsigned seed) : engine_(seed) {
    for (int v = 0, count = 3 + below(4); v < count; ++v) {
      sizes_.push_back(2 + below(2));
      v == 0 || below(4) == 0 ? add_root(v) : add_child(v);
      if (v > 0 && below(2) == 0) add_evidence(v);
    }
    for (std::size_t v = 0; v < sizes_.size(); ++v) source += fmt::format("query v{}\n", v);
    source += "query product = v0 * v2 given v1 == 1\n";
  }

  template <class Visit>
  void for_each_state(Visit visit) const {
    for (State state(sizes_.size(), 1); true;) {
      visit(state, weight(state));
      std::size_t v = 0;
      while (v < state.size() && ++state[v] > sizes_[v]) state[v++] = 1;
      if (v == state.size()) return;
    }
  }

  double weight(const State& state) const {
    double product = 1;
    for (const auto& factor : factors_) product *= factor(state);
    return product;
  }

  std::string source;

 private:
  int below(int n) { return static_cast<int>(engine_() % static_cast<unsigned>(n)); }

  /// In eighths, with some zeros.
  std::vector<double> row(int size) {
    std::vector<double> p(static_cast<std::size_t>(size));
    for (int part = 0; part < 4; ++part)
      p[static_cast<std::size_t>(below(size))] += part == 0 ? 0.625 : 0.125;
    return p;
  }

  void add_root(int v) {
    source += fmt::format("v{} ~ uniform_int(1, {})\n", v, sizes_[v]);
    factors_.emplace_back([size = sizes_[v]](const State& /*state*/) { return 1.0 / size; });
  }

  void add_child(int v) {
    const int a = below(v);
    const int b = below(v);
    const std::array rows{row(sizes_[v]), row(sizes_[v])};
    const std::array laws{fmt::format("[{}]", fmt::join(rows[0], ", ")),
                          fmt::format("[{}]", fmt::join(rows[1], ", "))};
    const std::string test = fmt::format("(v{} + 2 * v{}) % 3 > 0 && v{} < 3", a, b, a);
    const std::array forms{
        fmt::format("v{} ~ categorical([{}, {}][{}])\n", v, laws[0], laws[1], test),
        fmt::format("v{} ~ {} ? categorical({}) : categorical({})\n", v, test, laws[1], laws[0]),
        fmt::format("v{0}: int\nif {1} {{ v{0} ~ categorical({2}) }} else {{ v{0} ~ categorical({3}) }}\n", v,
                    test, laws[1], laws[0])};
    source += forms[static_cast<std::size_t>(below(8) == 0 ? 2 : below(2))];
    factors_.emplace_back(
        [=](const State& s) { return rows[(s[a] + 2 * s[b]) % 3 > 0 && s[a] < 3 ? 1 : 0][s[v] - 1]; });
  }

  void add_evidence(int v) {
    const int a = below(v);
    const int kind = below(3);
    source += kind == 0   ? fmt::format("condition v{} != v{}\n", v, a)
              : kind == 1 ? fmt::format("observe 1 ~ binomial(v{}, v{} / 4)\n", v, a)
                          : fmt::format("factor -0.5 * (sum([v{0}, v{1}]) - abs(v{0} - v{1}))\n", v, a);
    factors_.emplace_back([=](const State& s) {
      return kind == 0   ? (s[v] != s[a] ? 1 : 0)
             : kind == 1 ? s[v] * s[a] / 4.0 * std::pow(1 - s[a] / 4.0, s[v] - 1)
                         : std::exp(-std::min(s[v], s[a]));
    });
  }

  std::mt19937 engine_;
  std::vector<int> sizes_;
  std::vector<std::function<double(const State&)>> factors_;
};

void check_samplers(const Model& model, const Posterior& exact, std::map<std::string, int>& held) {
  for (const Method& method : std::vector<Method>{
           Ancestral{.samples = 20'000}, Rejection{.samples = 4000, .bound = 1},
           LikelihoodWeighting{.samples = 20'000}, Importance{.samples = 20'000}, Smc{.samples = 16'384},
           Smc{.samples = 16'384, .temper = false}, Tempering{.samples = 500, .warmup = 100, .rungs = 3},
           SliceSampling{.samples = 1000, .warmup = 100}, MetropolisHastings{.samples = 1500},
           Gibbs{.samples = 1500}, Gibbs{.samples = 1500, .blocks = false}}) {
    INFO(method.name);
    Posterior posterior;
    const std::string error = error_of([&] { posterior = model.infer({}, method, {.seed = 1}); });
    INFO(error);
    if (error != "no error")
      CHECK((contains(error, "cannot take evidence") || contains(error, "fixed set of variables")));
    if (error != "no error" || !posterior.warnings.empty()) continue;
    ++held[method.name];
    // A value that is too rare to be drawn shows in no standard error.
    for (const Summary& summary : posterior.summaries)
      check_estimate(
          summary.mean,
          std::max(summary.mcse, exact[summary.name].sd / std::sqrt(static_cast<double>(posterior.samples))),
          exact[summary.name].mean);
  }
}

TEST_CASE("on random discrete programs, exact is brute force and every sampler is exact", "[kernels]") {
  std::map<std::string, int> held;
  for (unsigned seed = 0; seed < 60; ++seed) {
    const RandomProgram program(seed);
    INFO(program.source);
    double total = 0;
    double best = 0;
    std::array<double, 2> given{};
    std::map<std::string, double> sums;
    program.for_each_state([&](const RandomProgram::State& state, double weight) {
      total += weight;
      best = std::max(best, weight);
      for (std::size_t v = 0; v < state.size(); ++v) sums[fmt::format("v{}", v)] += weight * state[v];
      if (state[1] == 1) given = {given[0] + weight, given[1] + weight * state[0] * state[2]};
    });
    const Model model = Model::compile(program.source);
    if (total == 0) {
      for (const char* method : {"exact", "decode", "auto", "lw", "mh"})
        CHECK(error_of([&] { model.infer({}, Method(method), {.seed = 1}); }) != "no error");
      continue;
    }
    const Posterior exact = model.infer({}, Exact{});
    check_estimate(exact.log_evidence->value, 0, std::log(total));
    for (const auto& [name, sum] : sums) check_estimate(exact[name].mean, 0, sum / total);
    given[0] > 0 ? check_estimate(exact["product"].mean, 0, given[1] / given[0])
                 : [&] { CHECK(warns(exact, "condition_unmet")); }();

    const Posterior decoded = model.infer({}, Decode{});
    RandomProgram::State state;
    for (const auto& entry : sums) state.push_back(static_cast<int>(*decoded[entry.first].value));
    check_estimate(program.weight(state), 0, best);
    const Posterior annealed = model.infer({}, Anneal{.samples = 200}, {.seed = 1});
    for (std::size_t v = 0; v < state.size(); ++v) state[v] = static_cast<int>(*annealed.summaries[v].value);
    check_estimate(program.weight(state), 0, best);
    check_samplers(model, exact, held);
  }
  CHECK(held.size() == 9);
  CHECK(held["metropolis_hastings"] > 30);
  CHECK(held["gibbs"] > 30);
}

TEST_CASE("a long chain does not underflow, and a dense model is refused before its tables are built",
          "[kernels]") {
  const std::string chain =
      "z: int[20000] ~ markov_chain([0.5, 0.5], [[0.5, 0.5], [0.5, 0.5]])\nobserve fill(true, 20000) ~ "
      "bernoulli([1e-3, 3e-3][z])\nquery z[20000]";
  const Posterior exact = infer(chain, Exact{});
  check_estimate(exact.log_evidence->value, 0, 20'000 * std::log(2e-3));
  check_mean(exact["z[20000]"], 1.75);
  CHECK(infer(chain, Decode{})["z[20000]"].value == 2);
  CHECK_CONTAINS(
      error_of([] {
        infer("b: bool[60] ~ bernoulli(0.5)\nfor i in 1..60 { for j in 1..i { factor b[i] * b[j] } }",
              Exact{});
      }),
      "so tightly linked");
}

}  // namespace
}  // namespace hunch::test
