// Runs the benchmarks that the command line names.
#include <fmt/format.h>

#include <array>
#include <cmath>

#include "tests/benchmarks/benchmarks.hpp"

namespace hunch::benchmarks {

std::string Bench::agreement(const std::string& what, double gap) {
  if (gap <= 5) return fmt::format("{:.1f}", gap);
  disagreements.push_back(what);
  return fmt::format("**{:.1f}**", gap);
}

void print_heading(const std::vector<std::string>& columns) {
  fmt::print("| {} |\n| {} |\n", fmt::join(columns, " | "),
             fmt::join(std::vector<std::string>(columns.size(), "---"), " | "));
}

void print_ratios(const std::vector<double>& ratios) {
  if (ratios.empty()) return;
  double logs = 0;
  for (const double ratio : ratios) logs += std::log(ratio);
  fmt::print("\ngeometric mean {:.1f}, lowest {:.1f}\n", std::exp(logs / static_cast<double>(ratios.size())),
             std::ranges::min(ratios));
}

namespace {

struct Benchmark {
  std::string_view name;
  void (*run)(Bench&);
  bool needs_cases;
};

constexpr std::array<Benchmark, 18> all{{{"weighting", weighting, true},
                                         {"pyagrum", pyagrum, true},
                                         {"gibbs", gibbs, true},
                                         {"posteriors", posteriors, true},
                                         {"applied", applied, true},
                                         {"first_draw", first_draw, true},
                                         {"threads", threads, true},
                                         {"filtering", filtering, true},
                                         {"arviz", arviz, true},
                                         {"queries", queries, true},
                                         {"ode", ode, true},
                                         {"draws", draws, false},
                                         {"loading", loading, false},
                                         {"scaling", scaling, false},
                                         {"gradients", gradients, false},
                                         {"fields", fields, false},
                                         {"loops", loops, false},
                                         {"coverage", coverage, false}}};

int run(std::vector<std::string> words) {
  const auto* chosen = std::ranges::find(all, words.empty() ? "" : words[0], &Benchmark::name);
  if (chosen != all.end()) words.erase(words.begin());
  if ((chosen == all.end() || chosen->needs_cases) &&
      (words.empty() || !std::filesystem::is_directory(words[0]))) {
    fmt::print(stderr, "usage: ./dev bench FOLDER [CASE]...  all that need cases\n");
    for (const Benchmark& one : all)
      fmt::print(stderr, "       ./dev bench {}{}\n", one.name, one.needs_cases ? " FOLDER [CASE]..." : "");
    return 2;
  }
  Bench bench;
  if (!words.empty()) bench = {words[0], {words.begin() + 1, words.end()}};
  for (const Benchmark& one : all) {
    if (chosen == all.end() ? !one.needs_cases : &one != chosen) continue;
    fmt::print("\n## {}\n\n", one.name);
    one.run(bench);
  }
  if (!bench.disagreements.empty())
    fmt::print(stderr, "\nthe answers disagree: {}\n", fmt::join(bench.disagreements, ", "));
  return bench.disagreements.empty() ? 0 : 1;
}

}  // namespace
}  // namespace hunch::benchmarks

int main(int argc, char** argv) {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  try {
    return hunch::benchmarks::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
