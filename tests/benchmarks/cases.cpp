// Finds the cases, and compares results by their effective sizes and errors.
#include "tests/benchmarks/cases.hpp"

#include <rapidjson/document.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <set>

#include "runtime/posterior/diagnostics.hpp"
#include "stdlib/math/tails.hpp"
#include "tests/support/shell.hpp"

namespace hunch::benchmarks {
namespace {

struct Moments {
  double mean, variance, squared_error;
};

Moments moments_of(std::vector<double> x) {
  const auto n = static_cast<double>(x.size());
  const double mean = std::accumulate(x.begin(), x.end(), 0.0) / n;
  double variance = 0;
  for (const double value : x) variance += (value - mean) * (value - mean) / n;
  posterior::Sequences halves{std::move(x), static_cast<std::size_t>(n / 8)};
  return {mean, variance, posterior::variance_of_mean(halves)};
}

std::vector<double> normal_scores(const std::vector<double>& x) {
  std::vector<double> sorted = x;
  std::ranges::sort(sorted);
  std::vector<double> scores(x.size());
  std::ranges::transform(x, scores.begin(), [&](double value) {
    const auto ties = std::equal_range(sorted.begin(), sorted.end(), value);
    const double rank =
        0.5 * static_cast<double>((ties.first - sorted.begin()) + (ties.second - sorted.begin()) + 1);
    return stdlib::normal_quantile(stdlib::Tail::lower,
                                   std::log((rank - 0.375) / (static_cast<double>(x.size()) + 0.25)));
  });
  return scores;
}

}  // namespace

std::vector<Case> cases_of(const Bench& bench) {
  std::vector<Case> cases;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(bench.folder)) {
    if (entry.path().stem() == "model" &&
        (bench.names.empty() ||
         std::ranges::count(bench.names, entry.path().parent_path().filename().string()) > 0))
      cases.emplace_back(entry.path());
  }
  std::ranges::sort(cases, {}, &Case::name);
  return cases;
}

Case::Case(const std::filesystem::path& model)
    : file(std::filesystem::absolute(model)), name(file.parent_path().filename()) {
  const std::filesystem::path folder = file.parent_path();
  if (std::filesystem::exists(folder / "data.json")) data.load(folder / "data.json");
  if (!std::filesystem::exists(folder / "expected.json")) return;
  rapidjson::Document expected;
  expected.Parse(test::read_file(folder / "expected.json").c_str());
  if (!expected.IsObject() || !expected.HasMember("observe")) return;
  const rapidjson::Value& observed = expected["observe"];
  for (rapidjson::SizeType i = 0; i < observed.MemberCount(); ++i) {
    const auto& item = observed.MemberBegin()[i];
    if (!item.value.IsString()) continue;
    data.observe(item.name.GetString(), evidence[item.name.GetString()] = item.value.GetString());
  }
}

Columns columns_of(const Posterior& posterior) {
  std::vector<std::size_t> rows;
  std::mt19937_64 engine(1);
  const double heaviest = std::ranges::max(posterior.draws->weights);
  for (std::size_t row = 0; row < posterior.draws->rows; ++row) {
    if (std::uniform_real_distribution(0.0, heaviest)(engine) <= posterior.draws->weights[row])
      rows.push_back(row);
  }
  rows.resize(rows.size() / 8 * 8);
  Columns columns;
  for (std::size_t q = 0; q < posterior.summaries.size(); ++q) {
    std::vector<double>& column = columns[posterior.summaries[q].name];
    for (const std::size_t row : rows)
      column.push_back(posterior.draws->values[row * posterior.summaries.size() + q]);
  }
  return columns;
}

double lowest_ess(const Columns& columns, bool states) {
  double lowest = std::numeric_limits<double>::infinity();
  const auto consider = [&](std::vector<double> x) {
    const Moments moments = moments_of(std::move(x));
    if (moments.variance > 0) lowest = std::min(lowest, moments.variance / moments.squared_error);
  };
  for (const auto& [name, x] : columns) {
    if (!states) consider(normal_scores(x));
    for (const double state : states ? std::set(x.begin(), x.end()) : std::set<double>()) {
      std::vector<double> indicator(x.size());
      std::ranges::transform(x, indicator.begin(), [state](double value) { return value == state ? 1 : 0; });
      consider(std::move(indicator));
    }
  }
  return lowest;
}

double largest_gap(const Columns& first, const Columns& second) {
  double largest = 0;
  for (const auto& [name, x] : first) {
    const Moments a = moments_of(x);
    const Moments b = moments_of(second.at(name));
    largest = std::fmax(largest, std::abs(a.mean - b.mean) / std::sqrt(a.squared_error + b.squared_error));
  }
  return largest;
}

/// A state that the sample has hardly seen has no reliable error, so each is at least that of an even
/// weighting.
double largest_gap(const Posterior& sample, const std::function<double(const Summary&, std::size_t)>& other,
                   double noise) {
  double largest = 0;
  for (const Summary& summary : sample.summaries) {
    for (std::size_t k = 0; k < summary.states.size(); ++k) {
      const double p = other(summary, k);
      const double error =
          std::max(summary.states[k].mcse, std::sqrt((p * (1 - p) + 1 / summary.ess) / summary.ess));
      largest =
          std::fmax(largest, std::abs(summary.states[k].probability - p) / (error * std::hypot(1, noise)));
    }
  }
  return largest;
}

}  // namespace hunch::benchmarks
