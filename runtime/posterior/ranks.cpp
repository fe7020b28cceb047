// The rank of a true value, and the tests of whether such ranks are uniform.
#include "runtime/posterior/ranks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace hunch::posterior {

double rank_of(double truth, const Posterior& posterior, std::size_t result, double uniform) {
  const Summary& summary = posterior.summaries[result];
  double below = 0;
  double equal = 0;
  double total = 0;
  const auto add = [&](double value, double weight) {
    below += value < truth ? weight : 0;
    equal += value == truth ? weight : 0;
    total += std::isnan(value) ? 0 : weight;
  };
  const auto& [lower, upper, bins] = summary.histogram;
  if (posterior.draws) {
    const Draws& draws = *posterior.draws;
    for (std::size_t row = 0; row < draws.rows; ++row)
      add(draws.values[row * posterior.summaries.size() + result], draws.weights[row]);
    // The truth counts as one more draw, which makes the rank among independent draws exactly uniform.
    if (total > 0) add(truth, 1 / static_cast<double>(draws.rows));
  } else if (summary.type == Summary::Type::boolean) {
    add(0, 1 - summary.mean);
    add(1, summary.mean);
  } else if (summary.type == Summary::Type::integer && upper - lower == static_cast<double>(bins.size())) {
    for (std::size_t k = 0; k < bins.size(); ++k) add(lower + 0.5 + static_cast<double>(k), bins[k]);
  } else {
    for (std::size_t k = 0; k < summary.states.size(); ++k)
      add(static_cast<double>(k + 1), summary.states[k].probability);
  }
  return total > 0 ? (below + uniform * equal) / total : undefined;
}

Calibration::Ranks judge_ranks(std::string name, std::span<const double> ranks, double level) {
  const std::size_t bins = ranks.size() >= 400 ? 20 : 10;
  Calibration::Ranks judged{std::move(name), std::vector<std::size_t>(bins)};
  std::array<double, 4> scores{};
  for (const double rank : ranks) {
    ++judged.counts[std::min(static_cast<std::size_t>(rank * static_cast<double>(bins)), bins - 1)];
    const double x = 2 * rank - 1;
    const std::array legendre{x, (3 * x * x - 1) / 2, (5 * x * x - 3) * x / 2,
                              ((35 * x * x - 30) * x * x + 3) / 8};
    for (std::size_t k = 0; k < scores.size(); ++k)
      scores[k] +=
          legendre[k] * std::sqrt(static_cast<double>(2 * k + 3) / static_cast<double>(ranks.size()));
  }
  if (ranks.size() < fewest_ranks) return judged;
  double statistic = 0;
  for (const double score : scores) statistic += score * score;
  judged.p_value = std::exp(-statistic / 2) * (1 + statistic / 2);  // of χ² with 4 degrees of freedom
  if (judged.p_value >= level) return judged;
  // A shift that piles the ranks up at one end shows in the second score too.
  if (std::abs(scores[0]) > std::max(2.5, 0.5 * std::abs(scores[1])))
    judged.fault = scores[0] > 0 ? "too low" : "too high";
  else
    judged.fault = scores[1] > 2.5 ? "too narrow" : scores[1] < -2.5 ? "too wide" : "misshapen";
  return judged;
}

}  // namespace hunch::posterior
