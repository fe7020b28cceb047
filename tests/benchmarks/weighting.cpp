// Likelihood weighting with all marginals, against scalar C++ that is generated for the one network and its
// evidence; and on the eight schools, against C++ with <random>.
#include <fmt/format.h>

#include <cmath>
#include <hunch/model.hpp>
#include <map>
#include <sstream>

#include "compiler/frontends/networks/network.hpp"
#include "runtime/io/data_file.hpp"
#include "stdlib/simd/kernels.hpp"
#include "tests/benchmarks/peers.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

constexpr std::string_view peer_outline = R"(#include <chrono>
#include <cstdint>
#include <cstdio>
static uint32_t a = 0x9e3779b9, b = 0x243f6a88, c = 0xb7e15162, d = 0x12345678;
static inline uint32_t turn(uint32_t x, int k) {{ return x << k | x >> (32 - k); }}
static inline uint32_t bits() {{  // xoshiro128++
  const uint32_t result = turn(a + d, 7) + a, t = b << 9;
  c ^= a; d ^= b; b ^= c; a ^= d; c ^= t; d = turn(d, 11);
  return result >> 1;
}}
{tables}
static double tally[{states}], total;
int main() {{
  const auto start = std::chrono::steady_clock::now();
  for (long i = 0; i < {samples}; ++i) {{
    double w = 1;
{draws}
    total += w;
{tallies}
  }}
  std::printf("%.9g", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  for (double sum : tally) std::printf(" %.9g", sum / total);
}}
)";

/// Integer thresholds, constant strides and no branches.
std::string peer_source(const networks::Network& network, const std::map<std::string, std::string>& evidence,
                        std::int64_t samples) {
  std::string tables;
  std::string draws;
  std::string tallies;
  for (const std::size_t n : networks::ancestral_order(network)) {
    const networks::Node& node = network.nodes[n];
    const std::size_t states = node.states.size();
    std::string row = "0";
    for (const std::size_t parent : node.parents)
      row = fmt::format("({}) * {} + s{}", row, network.nodes[parent].states.size(), parent);
    if (const auto seen = evidence.find(node.name); seen != evidence.end()) {
      tables +=
          fmt::format("static const double t{}[][{}] = {{{}}};\n", n, states, fmt::join(node.table, ","));
      draws += fmt::format(
          "    constexpr int s{0} = {1}; w *= t{0}[{2}][s{0}];\n", n,
          std::find(node.states.begin(), node.states.end(), seen->second) - node.states.begin(), row);
      continue;
    }
    std::vector<std::uint32_t> thresholds;
    double below = 0;
    for (std::size_t i = 0; i < node.table.size(); ++i) {
      below = node.table[i] + (i % states == 0 ? 0 : below);
      thresholds.push_back(static_cast<std::uint32_t>(std::round(below * 0x1p31)));
    }
    tables +=
        fmt::format("static const uint32_t t{}[][{}] = {{{}}};\n", n, states, fmt::join(thresholds, ","));
    draws += fmt::format("    const uint32_t u{0} = bits(), *r{0} = t{0}[{1}]; const int s{0} = 0", n, row);
    for (std::size_t k = 0; k + 1 < states; ++k) draws += fmt::format(" + (u{0} >= r{0}[{1}])", n, k);
    draws += ";\n";
  }
  std::size_t first = 0;
  for (std::size_t n = 0; n < network.nodes.size(); ++n) {
    if (evidence.contains(network.nodes[n].name)) continue;
    tallies += fmt::format("    tally[{} + s{}] += w;\n", first, n);
    first += network.nodes[n].states.size();
  }
  return fmt::format(fmt::runtime(peer_outline), fmt::arg("tables", tables), fmt::arg("states", first),
                     fmt::arg("samples", samples), fmt::arg("draws", draws), fmt::arg("tallies", tallies));
}

/// The peer prints its time, and then the probability of each state, or the mean and variance of each number.
void weigh_against(Bench& bench, const Case& item, const std::string& source, const std::string& input,
                   std::int64_t samples, const std::string& instructions) {
  const test::Scratch folder;
  folder.write("peer.cpp", source);
  folder.write("input", input);
  must_run(fmt::format("${{CXX:-c++}} -O3 -march={} peer.cpp -o peer",
                       instructions == "AVX2" ? "native -mno-avx512f" : "native"),
           folder.path());
  const Model model = Model::load(item.file);
  std::array<std::vector<double>, 2> times;
  double gap = 0;
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    Posterior own;
    times[0].push_back(seconds_for([&] {
      own = model.infer(item.data, LikelihoodWeighting{.samples = samples}, {.seed = seed, .threads = 1});
    }));
    std::istringstream peer(must_run("./peer <input", folder.path()));
    const auto next = [&] {
      double value = undefined;
      peer >> value;
      return value;
    };
    times[1].push_back(next());
    gap = largest_gap(
        own, [&](const Summary& /*node*/, std::size_t /*state*/) { return next(); }, 1);
    for (const Summary& summary : item.is_network() ? std::span<Summary>() : own.summaries) {
      gap = std::max(gap, std::abs(next() - summary.mean) / (std::sqrt(2) * summary.mcse));
      next();
    }
  }
  const double millions = 1e-6 * static_cast<double>(samples);
  fmt::print("| {} | {} | {:.3g} | {:.3g} | {:.1f} | {} |\n", item.name, instructions,
             millions / median(times[0]), millions / median(times[1]), median(times[1]) / median(times[0]),
             bench.agreement("weighting on " + item.name, gap));
}

void weigh_case(Bench& bench, const Case& item, const std::string& instructions) {
  if (item.is_network()) {
    const networks::Network network = networks::read_bif(test::read_file(item.file), 0);
    const auto samples = static_cast<std::int64_t>(200'000'000 / network.nodes.size());
    weigh_against(bench, item, peer_source(network, item.evidence, samples), "", samples, instructions);
  } else if (item.name == "eight_schools") {
    constexpr std::int64_t samples = 8'000'000;
    Sources sources;
    const bind::Inputs data =
        io::read_data(sources, "data", test::read_file(item.data_file()), io::Syntax::json, {});
    std::string input = std::to_string(samples);
    for (std::size_t j = 0; j < 8; ++j)
      input += fmt::format(" {} {}", data.at("y")->numbers.at(j), data.at("sigma")->numbers.at(j));
    weigh_against(bench, item, test::read_file(peer_file("schools.cpp.in")), input, samples, instructions);
  }
}

}  // namespace

/// With the best instruction set, and then with AVX2 if that is another.
void weighting(Bench& bench) {
  print_heading({"case", "instructions", "Hunch, million samples/s", "C++", "ratio", "gap"});
  const std::vector<std::string> sets = simd::instruction_sets();
  for (const std::string& instructions : sets) {
    if (instructions != sets[0] && instructions != "AVX2") continue;
    simd::confine_to(instructions);
    for (const Case& item : cases_of(bench)) weigh_case(bench, item, instructions);
  }
  simd::confine_to(sets[0]);
}

}  // namespace hunch::benchmarks
