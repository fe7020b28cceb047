// The list of benchmarks, and their timers.
#pragma once

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <string>
#include <vector>

/// Each benchmark times Hunch and a peer by turns, on one thread unless it says otherwise, and prints a
/// table.
namespace hunch::benchmarks {

struct Bench {
  /// It holds the cases, at any depth.
  std::filesystem::path folder;
  /// Those to run; if empty, all that suit.
  std::vector<std::string> names;
  std::vector<std::string> disagreements = {};

  /// The text of a gap between two answers, in standard errors. Above 5 it is a disagreement.
  std::string agreement(const std::string& what, double gap);
};

void weighting(Bench& bench);
void pyagrum(Bench& bench);
void gibbs(Bench& bench);
void posteriors(Bench& bench);
void applied(Bench& bench);
void first_draw(Bench& bench);
void threads(Bench& bench);
void filtering(Bench& bench);
void arviz(Bench& bench);
void queries(Bench& bench);
void draws(Bench& bench);
void loading(Bench& bench);
void scaling(Bench& bench);
void gradients(Bench& bench);
void fields(Bench& bench);
void loops(Bench& bench);
void ode(Bench& bench);
void coverage(Bench& bench);

template <class Action>
double seconds_for(Action action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

template <class Action>
double median_seconds(std::size_t rounds, Action action) {
  std::vector<double> times(rounds);
  for (double& seconds : times) seconds = seconds_for(action);
  return median(times);
}

/// Prints the heading of a Markdown table.
void print_heading(const std::vector<std::string>& columns);
/// "geometric mean 5.2, lowest 1.7"
void print_ratios(const std::vector<double>& ratios);

}  // namespace hunch::benchmarks
