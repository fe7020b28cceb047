// Bucket elimination (Dechter, 1999), with its ways back for draws, maxima and marginals.
#include "runtime/elimination/elimination.hpp"

#include <algorithm>
#include <numeric>

#include "stdlib/base/constants.hpp"

namespace hunch::elimination {

Elimination::Elimination(BucketTree tree, Sizes sizes, std::span<const Table> factors, const Budget& budget,
                         Combination how)
    : tree_(std::move(tree)), sizes_(sizes.begin(), sizes.end()), conditionals_(tree_.buckets.size()) {
  std::vector<std::uint32_t> positions;
  const auto add = [&](std::uint32_t bucket, const Table& table) {
    if (bucket == BucketTree::no_parent) {
      log_total_ += table.values[0];
      return;
    }
    project(tree_.buckets[bucket].scope, table.scope, sizes, positions);
    std::vector<double>& total = conditionals_[bucket];
    total.resize(positions.size());
    for (std::size_t i = 0; i < total.size(); ++i) total[i] += table.values[positions[i]];
  };
  for (std::size_t f = 0; f < factors.size(); ++f) add(tree_.bucket_of[f], factors[f]);
  for (std::size_t b = 0; b < tree_.buckets.size(); ++b) {
    budget.poll();
    const BucketTree::Bucket& bucket = tree_.buckets[b];
    conditionals_[b].resize(static_cast<std::size_t>(joint_size(bucket.scope, sizes)));
    const std::size_t states = sizes[bucket.scope.back()];
    Table message{bucket.separator(), {}};
    if (how == Combination::sum) message.values = normalise(conditionals_[b], states);
    for (std::size_t first = 0; how == Combination::max && first < conditionals_[b].size(); first += states)
      message.values.push_back(std::ranges::max(std::span(&conditionals_[b][first], states)));
    // A message near 0 keeps the digits of its differences, however long the chain.
    const double top = std::max(simd::largest(message.values.data(), message.values.size()), -largest_real);
    for (double& value : message.values) value -= top;
    log_total_ += top;
    add(bucket.parent, message);
  }
}

std::vector<double> Elimination::normalise(std::vector<double>& table, std::size_t states) {
  const std::size_t rows = table.size() / states;
  std::vector<double> tops(rows);
  std::vector<double> sums(rows);
  for (std::size_t r = 0; r < rows; ++r) {
    const std::span row(&table[r * states], states);
    tops[r] = std::ranges::max(row);
    for (double& value : row) value -= std::max(tops[r], -largest_real);
  }
  simd::apply(simd::Unary::exp, {table.data(), true}, table.data(), table.size());
  for (std::size_t r = 0; r < rows; ++r) {
    const std::span row(&table[r * states], states);
    sums[r] = std::max(std::accumulate(row.begin(), row.end(), 0.0), 1.0);
    for (const double scale = 1 / sums[r]; double& value : row) value *= scale;
  }
  simd::apply(simd::Unary::log, {sums.data(), true}, sums.data(), rows);
  simd::apply(simd::Binary::add, {sums.data(), true}, {tops.data(), true}, sums.data(), rows);
  return sums;
}

const double* Elimination::row_of(std::size_t bucket, std::span<const std::uint32_t> states) const {
  const Scope& scope = tree_.buckets[bucket].scope;
  std::size_t first = 0;
  for (std::size_t i = 0; i + 1 < scope.size(); ++i)
    first = (first + states[scope[i]]) * sizes_[scope[i + 1]];
  return &conditionals_[bucket][first];
}

void Elimination::best(std::span<std::uint32_t> states) const {
  for (std::size_t b = tree_.buckets.size(); b-- > 0;) {
    const std::uint32_t variable = tree_.buckets[b].scope.back();
    const double* row = row_of(b, states);
    states[variable] = static_cast<std::uint32_t>(std::max_element(row, row + sizes_[variable]) - row);
  }
}

/// From the roots down, each conditional times the marginal of its separator is the joint of its bucket.
std::vector<std::vector<double>> Elimination::marginals(std::span<const Table> factors,
                                                        std::size_t first_wanted, const Budget& budget) && {
  std::vector<std::uint32_t> positions;
  const auto marginal = [&](std::uint32_t bucket, const Scope& scope) {
    std::vector<double> sums(static_cast<std::size_t>(joint_size(scope, sizes_)),
                             bucket == BucketTree::no_parent ? 1 : 0);
    if (bucket == BucketTree::no_parent) return sums;
    project(tree_.buckets[bucket].scope, scope, sizes_, positions);
    for (std::size_t i = 0; i < positions.size(); ++i) sums[positions[i]] += conditionals_[bucket][i];
    return sums;
  };
  for (std::size_t b = tree_.buckets.size(); b-- > 0;) {
    budget.poll();
    double* entry = conditionals_[b].data();
    for (const double above : marginal(tree_.buckets[b].parent, tree_.buckets[b].separator())) {
      for (std::uint32_t k = sizes_[tree_.buckets[b].scope.back()]; k > 0; --k) *entry++ *= above;
    }
  }
  std::vector<std::vector<double>> wanted;
  for (std::size_t f = first_wanted; f < factors.size(); ++f)
    wanted.push_back(marginal(tree_.bucket_of[f], factors[f].scope));
  return wanted;
}

void Elimination::draw(stdlib::Random& random, std::span<std::uint32_t> states) const {
  for (std::size_t b = tree_.buckets.size(); b-- > 0;) {
    const Scope& scope = tree_.buckets[b].scope;
    const double* probabilities = row_of(b, states);
    std::uint32_t state = 0;
    for (double rest = random.uniform();
         (rest -= probabilities[state]) > 0 && state + 1 < sizes_[scope.back()];)
      ++state;
    while (probabilities[state] == 0) --state;  // rounding has carried it past the last possible one
    states[scope.back()] = state;
  }
}

}  // namespace hunch::elimination
