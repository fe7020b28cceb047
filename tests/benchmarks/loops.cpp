// What a loop costs: one regression in several spellings, and recurrences at growing lengths.
#include <fmt/core.h>
#include <rapidjson/document.h>

#include "tests/benchmarks/benchmarks.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

struct Cost {
  double seconds, compiling, megabytes;
};

/// Of one chain of `nuts`: the quickest of some runs.
Cost cost_of(const std::filesystem::path& model, int size, int rounds, std::string_view flags) {
  Cost best{.seconds = 1e300};
  for (int round = 0; round < rounds; ++round) {
    test::Outcome outcome;
    const double seconds = seconds_for([&] {
      outcome = test::shell(fmt::format("hunch run {} --set N={} --chains 1 --seed 1 --format json {}",
                                        model.filename().string(), size, flags),
                            model.parent_path());
    });
    if (outcome.status != 0) throw std::runtime_error(outcome.err);
    rapidjson::Document result;
    result.Parse(outcome.out.c_str());
    if (seconds < best.seconds)
      best = {seconds, result["seconds"]["compile"].GetDouble(),
              1e-3 * static_cast<double>(outcome.peak_kilobytes)};
  }
  return best;
}

std::filesystem::path model_called(std::string_view name) {
  return fmt::format("{}/tests/benchmarks/loops/{}.hunch", HUNCH_SOURCE_DIR, name);
}

void spellings(int size, std::string_view extra) {
  const int rounds = size < 100'000 ? 7 : 1;
  const std::string flags = fmt::format("--method nuts --warmup 50 --samples 50 {}", extra);
  const Cost plain = cost_of(model_called("plain"), size, rounds, flags);
  fmt::print("| {} {} | {:.2f} s, {:.0f} MB |", size, extra, plain.seconds, plain.megabytes);
  for (const char* name : {"helper", "branch", "own_distribution", "censored"}) {
    const Cost own = cost_of(model_called(name), size, rounds, flags);
    fmt::print(" {:.1f}×, {:.1f}× |", own.seconds / plain.seconds, own.megabytes / plain.megabytes);
  }
  fmt::print("\n");
}

/// Trajectories have one length, since those of `nuts` grow with the number of variables.
void growth(std::string_view name, int steps_for_each) {
  fmt::print("| `{}` |", name);
  Cost before{};
  for (const int steps : {10'000, 100'000, 1'000'000}) {
    const Cost own = cost_of(model_called(name), steps / steps_for_each, steps < 1'000'000 ? 3 : 1,
                             "--method hmc --option steps=2 --warmup 5 --samples 10");
    fmt::print(" {:.2f} s ({:.3f} to compile), {:.0f} MB", own.seconds, own.compiling, own.megabytes);
    if (before.seconds > 0)
      fmt::print(": {:.1f}×, {:.1f}×", own.seconds / before.seconds, own.megabytes / before.megabytes);
    fmt::print(" |");
    before = own;
  }
  fmt::print("\n");
}

}  // namespace

/// A child's peak memory is at least this process's, so the runs with long results come last.
void loops(Bench& /*bench*/) {
  print_heading({"model", "10⁴ steps", "10⁵", "10⁶"});
  for (const char* name : {"recurrence", "latent_steps", "filter_by_hand"}) growth(name, 1);
  growth("steps_by_hand", 20);
  fmt::print("\n");
  print_heading({"rows", "`plain`", "`helper`", "`branch`", "`own_distribution`", "`censored`"});
  for (const char* extra : {"", "--log-lik"}) {
    for (const int size : {20'000, 1'000'000}) spellings(size, extra);
  }
}

}  // namespace hunch::benchmarks
