// The variance of a chain's mean, and R-hat on values and on ranks.
#include "runtime/posterior/diagnostics.hpp"

#include <algorithm>
#include <bit>
#include <boost/sort/spreadsort/integer_sort.hpp>
#include <cmath>

#include "stdlib/base/constants.hpp"
#include "stdlib/math/tails.hpp"
#include "stdlib/simd/kernels.hpp"

namespace hunch::posterior {
namespace {

constexpr std::size_t shortest = 4;

struct Variances {
  double within = 0;
  /// Also counts the spread between the sequences.
  double pooled = 0;
};

Variances centre(Sequences& sequences) {
  const auto n = static_cast<double>(sequences.length);
  const auto m = static_cast<double>(sequences.count());
  double mean_of_means = 0;
  double between = 0;
  Variances variances;
  for (std::size_t s = 0; s < sequences.count(); ++s) {
    const std::span<double> x = sequences[s];
    const bool constant = simd::all_within(x.data(), x.size(), x[0], x[0]);
    const double mean = constant ? x[0] : simd::sum(x.data(), x.size()) / n;
    simd::apply(simd::Binary::subtract, {x.data(), true}, {&mean, false}, x.data(), x.size());
    variances.within += simd::dot(x.data(), x.data(), x.size()) / (n - 1) / m;
    const double step = mean - mean_of_means;
    mean_of_means += step / static_cast<double>(s + 1);
    between += step * (mean - mean_of_means) / (m - 1);
  }
  variances.pooled = variances.within * (n - 1) / n + between;
  return variances;
}

/// The value that χ² / df exceeds in about one of 5000 runs, each of so many tests of bulk and tail, by
/// Wilson and Hilferty's cube.
double rare_variance_ratio(double df, std::size_t tests) {
  const double z = stdlib::normal_quantile(stdlib::Tail::upper, std::log(1e-4 / static_cast<double>(tests)));
  const double variance = 2 / (9 * df);
  return std::pow(1 - variance + z * std::sqrt(variance), 3);
}

}  // namespace

RhatLimit::RhatLimit(std::size_t sequences, std::size_t length, std::size_t tests)
    : sequences_(static_cast<double>(sequences)),
      length_(static_cast<double>(std::max(length, shortest))),
      in_one_test_(rare_variance_ratio(sequences_ - 1, 1)),
      in_all_tests_(rare_variance_ratio(sequences_ - 1, std::max<std::size_t>(tests, 1))) {}

/// Where chains agree, R-hat² is about 1 - 1 / n + (χ² / df) / m, for sequences of n draws that are worth m
/// independent ones. Chains that disagree have a tiny effective size, which must not excuse them.
double RhatLimit::operator()(double ess) const {
  const double effective = std::min(length_, std::fmax(ess, least_chain_ess) / sequences_);
  const double of_one = std::max(usual_rhat_limit * usual_rhat_limit, 1 + (in_one_test_ - 1) / length_);
  return std::sqrt(of_one + (in_all_tests_ - in_one_test_) / effective);
}

double variance_of_mean(Sequences& sequences) {
  const std::size_t n = sequences.length;
  if (n < shortest) return not_a_number;
  const Variances variances = centre(sequences);
  if (!(variances.pooled > 0)) return variances.pooled;
  const auto total = static_cast<double>(sequences.values.size());
  const auto correlation = [&](std::size_t lag) {
    double covariance = 0;
    for (std::size_t s = 0; s < sequences.count(); ++s)
      covariance += simd::dot(sequences[s].data(), sequences[s].data() + lag, n - lag) / total;
    return lag == 0 ? 1 : 1 - (variances.within - covariance) / variances.pooled;
  };
  double time = -1;
  double least_pair = infinity;
  for (std::size_t lag = 0; lag + 1 < n; lag += 2) {
    const double even = correlation(lag);
    least_pair = std::min(least_pair, even + correlation(lag + 1));
    time += least_pair > 0 ? 2 * least_pair : std::max(even, 0.0);
    if (least_pair <= 0) break;
  }
  return variances.pooled * std::max(time, 1 / std::log10(total)) / total;
}

double plain_rhat(Sequences& sequences) {
  if (sequences.length < shortest) return not_a_number;
  const Variances variances = centre(sequences);
  return std::sqrt(variances.pooled / variances.within);
}

double RankRhat::operator()(const Sequences& sequences) {
  const std::size_t total = sequences.values.size();
  if (sequences.length < shortest) return not_a_number;
  if (scores_.size() != 2 * total) scores_.assign(2 * total, not_a_number);
  normalised_ = sequences;
  by_value_.resize(total);
  for (std::size_t i = 0; i < total; ++i) by_value_[i] = {sequences.values[i] + 0.0, i};
  const auto lower = [](const Ranked& a, const Ranked& b) { return a.value < b.value; };
  const auto key = [](const Ranked& x,
                      unsigned shift) {  // in the order of the values; Boost's float_sort overflows
    const auto bits = std::bit_cast<std::uint64_t>(x.value);
    return (x.value < 0 ? ~bits : bits | std::uint64_t{1} << 63U) >> shift;
  };
  boost::sort::spreadsort::integer_sort(by_value_.begin(), by_value_.end(), key, lower);
  const double bulk = of_sorted(by_value_);

  // The distances on each side of the median are in order already.
  const double median = (by_value_[(total - 1) / 2].value + by_value_[total / 2].value) / 2;
  if (!std::isfinite(median)) return bulk;
  for (Ranked& entry : by_value_) entry.value = std::abs(entry.value - median);
  const auto middle = by_value_.begin() + static_cast<std::ptrdiff_t>(total / 2);
  by_distance_.resize(total);
  std::merge(std::make_reverse_iterator(middle), by_value_.rend(), middle, by_value_.end(),
             by_distance_.begin(), lower);
  return std::fmax(bulk, of_sorted(by_distance_));
}

double RankRhat::of_sorted(std::span<const Ranked> sorted) {
  const auto total = static_cast<double>(sorted.size());
  for (std::size_t first = 0, end = 0; first < sorted.size(); first = end) {
    for (end = first + 1; end < sorted.size() && sorted[end].value == sorted[first].value;) ++end;
    double& score = scores_[first + end - 1];
    const double rank = static_cast<double>(first + end + 1) / 2;
    if (std::isnan(score))
      score = stdlib::normal_quantile(stdlib::Tail::lower, std::log((rank - 0.375) / (total + 0.25)));
    for (std::size_t i = first; i < end; ++i) normalised_.values[sorted[i].position] = score;
  }
  return plain_rhat(normalised_);
}

}  // namespace hunch::posterior
