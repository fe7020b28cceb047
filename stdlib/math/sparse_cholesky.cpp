// The symbolic and the numeric factorisation, and its solves.
#include "stdlib/math/sparse_cholesky.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <bit>
#include <cmath>

#include "stdlib/base/stop.hpp"
#include "stdlib/math/band.hpp"
#include "stdlib/simd/matrices.hpp"

namespace hunch::stdlib::linear {
namespace {

/// Below this height, copying a supernode costs more than vectors save.
constexpr std::size_t shortest_supernode = 20;
constexpr std::size_t widest_band = 3;
constexpr std::size_t shortest_band = 4;

/// Gives a column the rows of the next one, as zeros, where that saves time. Apart, it would update each pair
/// of its rows one by one; joined, it only adds to some dense products and to each solve.
void pad(std::vector<std::uint32_t>& rows, const std::vector<std::uint32_t>& next) {
  const std::size_t own = rows.size();
  const std::size_t joined = next.size() + 1;
  if (own < 2 || rows[1] != next[0] || joined < shortest_supernode) return;
  if (24 * (joined - own) + (joined * joined - own * own) / 2 > 2 * own * own) return;
  rows.resize(joined);
  std::ranges::copy(next, rows.begin() + 1);
}

}  // namespace

std::optional<SparsePattern> SparsePattern::of(std::size_t order,
                                               std::span<const std::span<const std::uint32_t>> cliques,
                                               double most_work) {
  std::vector<Eigen::Triplet<double>> links;
  links.reserve(order);
  for (int i = 0; i < static_cast<int>(order); ++i) links.emplace_back(i, i, 1);
  for (const std::span<const std::uint32_t> clique : cliques) {
    if (static_cast<double>(links.size() + clique.size() * clique.size()) > most_work) return std::nullopt;
    for (std::size_t a = 0; a < clique.size(); ++a) {
      for (std::size_t b = 0; b < a; ++b) links.emplace_back(clique[a], clique[b], 1);
    }
  }
  Eigen::SparseMatrix<double> matrix(static_cast<Eigen::Index>(order), static_cast<Eigen::Index>(order));
  matrix.setFromTriplets(links.begin(), links.end());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> by_rank;
  Eigen::AMDOrdering<int>()(matrix, by_rank);

  SparsePattern pattern;
  pattern.ranks_.resize(order);
  for (std::uint32_t rank = 0; rank < order; ++rank) pattern.ranks_[by_rank.indices()[rank]] = rank;
  std::vector<std::vector<std::uint32_t>> columns(order);
  for (const auto& link : links) {
    const auto [left, below] = std::minmax(pattern.ranks_[link.row()], pattern.ranks_[link.col()]);
    columns[left].push_back(below);
  }
  for (std::vector<std::uint32_t>& rows : columns) {
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    Stoppable::count(rows.size());
    pattern.products_ += 0.5 * static_cast<double>(rows.size() * rows.size());
    if (pattern.products_ > most_work) return std::nullopt;
    // What is below the diagonal fills into the column of its first row.
    if (rows.size() > 1) columns[rows[1]].insert(columns[rows[1]].end(), rows.begin() + 2, rows.end());
  }
  for (std::size_t j = order; j-- > 1;) pad(columns[j - 1], columns[j]);
  for (const std::vector<std::uint32_t>& rows : columns) {
    pattern.starts_.push_back(static_cast<std::uint32_t>(pattern.starts_.back() + rows.size()));
    pattern.rows_.insert(pattern.rows_.end(), rows.begin(), rows.end());
  }
  return pattern.find_supernodes() ? std::optional(std::move(pattern)) : std::nullopt;
}

std::uint32_t SparsePattern::band_from(std::uint32_t first) const {
  const std::size_t width = height(first) - 1;
  std::uint32_t end = first;
  while (width > 0 && width <= widest_band && height(end) == width + 1 &&
         rows_[starts_[end] + width] == end + width)
    ++end;
  return end - first;
}

template <class Action>
bool SparsePattern::on_band(Supernode node, Action action) const {
  const std::size_t end = node.first + node.columns;
  switch (node.band) {
    case 0: return false;
    case 1: action(Band<1>{starts_.data(), node.first, end}); break;
    case 2: action(Band<2>{starts_.data(), node.first, end}); break;
    default: action(Band<widest_band>{starts_.data(), node.first, end});
  }
  return true;
}

bool SparsePattern::find_supernodes() {
  constexpr std::size_t most_targets = std::size_t{1} << 26U;
  for (std::uint32_t first = 0, columns = 0; first < order(); first += columns) {
    columns = band_from(first);
    if (columns >= shortest_band) {
      supernodes_.push_back({first, columns, static_cast<std::uint32_t>(height(first) - 1)});
      continue;
    }
    const auto continues = [&](std::uint32_t j) {
      return height(j) > 1 && rows_[starts_[j] + 1] == j + 1 && height(j) == height(j + 1) + 1;
    };
    for (columns = 1; continues(first + columns - 1);) ++columns;
    if (height(first) < shortest_supernode) columns = 1;
    if (columns > 1) tallest_ = std::max(tallest_, height(first));
    supernodes_.push_back({first, columns});
    const std::size_t below = height(first) - columns;
    if (targets_.size() + below * (below + 1) / 2 > most_targets) return false;
    Stoppable::count(below * below);
    for (std::uint32_t r = starts_[first] + columns; r < starts_[first + 1]; ++r) {
      auto place = rows_.begin() + starts_[rows_[r]];
      for (std::uint32_t c = r; c < starts_[first + 1]; ++c, ++place) {
        if (*place != rows_[c])
          place = std::lower_bound(place, rows_.begin() + starts_[rows_[r] + 1], rows_[c]);
        targets_.push_back(static_cast<std::uint32_t>(place - rows_.begin()));
      }
    }
  }
  return true;
}

std::uint64_t SparsePattern::fingerprint() const {
  std::uint64_t hash = 0;
  for (const std::uint32_t row : rows_) hash = (std::rotl(hash, 23) ^ (row + 1)) * 0x9e3779b97f4a7c15;
  return hash;
}

std::uint32_t SparsePattern::place(std::uint32_t index, std::uint32_t other) const {
  const auto [left, below] = std::minmax(ranks_[index], ranks_[other]);
  return static_cast<std::uint32_t>(
      std::lower_bound(rows_.begin() + starts_[left], rows_.begin() + starts_[left + 1], below) -
      rows_.begin());
}

void SparsePattern::unpack(Supernode node, const double* values, double* dense) const {
  const std::size_t n = height(node.first);
  for (std::size_t k = 0; k < node.columns; ++k)
    std::copy_n(values + starts_[node.first + k], n - k, dense + k * (n + 1));
}

void SparsePattern::pack(Supernode node, const double* dense, double* values) const {
  const std::size_t n = height(node.first);
  for (std::size_t k = 0; k < node.columns; ++k)
    std::copy_n(dense + k * (n + 1), n - k, values + starts_[node.first + k]);
}

bool SparsePattern::factor(std::span<double> values, std::vector<double>& work) const {
  const std::size_t kept = tallest_ * tallest_;
  work.resize(kept + order());
  for (std::size_t j = 0; j < order(); ++j) work[kept + j] = values[starts_[j]];
  eliminate(values, work);
  for (std::size_t j = 0; j < order(); ++j) {
    const double root = values[starts_[j]];
    if (!(root * root > 1e-13 * work[kept + j]) || std::isinf(root)) return false;
  }
  return true;
}

void SparsePattern::eliminate(std::span<double> values, std::vector<double>& work) const {
  work.resize(std::max(work.size(), tallest_ * tallest_));
  const std::uint32_t* target = targets_.data();
  for (const Supernode node : supernodes_) {
    if (on_band(node, [&](auto band) { band.eliminate(values.data()); })) continue;
    const std::size_t n = height(node.first);
    if (node.columns == 1) {
      double* const a = &values[starts_[node.first]];
      const double inverse = 1 / a[0];  // the next column need not wait for the root
      const double root = std::sqrt(a[0]);
      for (std::size_t r = 1; r < n; ++r) {
        const double share = a[r] * inverse;
        for (std::size_t c = r; c < n; ++c) values[*target++] -= share * a[c];
        a[r] = share * root;
      }
      a[0] = root;
      continue;
    }
    std::fill_n(work.data(), n * n, 0.0);
    unpack(node, values.data(), work.data());
    simd::eliminate(work.data(), n, node.columns);
    pack(node, work.data(), values.data());
    for (std::size_t r = node.columns; r < n; ++r) {
      for (std::size_t c = r; c < n; ++c) values[*target++] += work[r * n + c];
    }
  }
}

void SparsePattern::pull_back(std::span<const double> factor, std::span<double> adjoint,
                              std::vector<double>& work) const {
  work.resize(2 * tallest_ * tallest_);
  const std::uint32_t* end = targets_.data() + targets_.size();
  for (std::size_t s = supernodes_.size(); s-- > 0;) {
    const Supernode node = supernodes_[s];
    if (on_band(node, [&](auto band) { band.pull_back(factor.data(), adjoint.data()); })) continue;
    const std::size_t n = height(node.first);
    const std::uint32_t* target = end -= (n - node.columns) * (n - node.columns + 1) / 2;
    if (node.columns == 1) {
      const double* const l = &factor[starts_[node.first]];
      double* const own = &adjoint[starts_[node.first]];
      const double inverse = 1 / l[0];
      double pivot = own[0];
      for (std::size_t r = 1; r < n; ++r) {
        double rest = own[r] - 2 * adjoint[*target++] * l[r];
        for (std::size_t c = r + 1; c < n; ++c) {
          const double later = adjoint[*target++];
          rest -= later * l[c];
          own[c] -= later * l[r];
        }
        pivot -= (own[r] = rest * inverse) * l[r];
      }
      own[0] = pivot * (inverse / 2);
      continue;
    }
    double* const dense = work.data() + n * n;
    unpack(node, factor.data(), work.data());
    unpack(node, adjoint.data(), dense);
    for (std::size_t r = node.columns; r < n; ++r) {
      for (std::size_t c = r; c < n; ++c) dense[r * n + c] = adjoint[*target++];
    }
    simd::pull_back_elimination(work.data(), dense, n, node.columns);
    pack(node, dense, adjoint.data());
  }
}

double* SparsePattern::gathered(Supernode node, const double* x) const {
  thread_local std::vector<double> own;
  if (own.size() < tallest_) own.resize(tallest_);
  std::transform(&rows_[starts_[node.first]], &rows_[starts_[node.first]] + height(node.first), own.begin(),
                 [x](std::uint32_t row) { return x[row]; });
  return own.data();
}

void SparsePattern::solve_lower(std::span<const double> factor, std::span<double> x) const {
  for (const Supernode node : supernodes_) {
    if (on_band(node, [&](auto band) { band.solve_lower(factor.data(), x.data()); })) continue;
    const std::uint32_t j = node.first;
    if (node.columns > 1) {
      double* own = gathered(node, x.data());
      simd::solve_packed(&factor[starts_[j]], height(j), node.columns, own);
      for (std::uint32_t p = starts_[j]; p < starts_[j + 1]; ++p) x[rows_[p]] = *own++;
      continue;
    }
    const double own = x[j] *= 1 / factor[starts_[j]];
    for (std::uint32_t p = starts_[j] + 1; p < starts_[j + 1]; ++p) x[rows_[p]] -= factor[p] * own;
  }
}

void SparsePattern::solve_transposed(std::span<const double> factor, std::span<double> x) const {
  for (std::size_t s = supernodes_.size(); s-- > 0;) {
    const Supernode node = supernodes_[s];
    if (on_band(node, [&](auto band) { band.solve_transposed(factor.data(), x.data()); })) continue;
    const std::uint32_t j = node.first;
    if (node.columns > 1) {
      double* const own = gathered(node, x.data());
      simd::solve_packed_transposed(&factor[starts_[j]], height(j), node.columns, own);
      std::copy_n(own, node.columns, &x[j]);
      continue;
    }
    // From the far end, since the nearest row was the last to be found.
    double rest = x[j];
    for (std::uint32_t p = starts_[j + 1]; --p > starts_[j];) rest -= factor[p] * x[rows_[p]];
    x[j] = rest * (1 / factor[starts_[j]]);
  }
}

void SparsePattern::multiply_transposed(std::span<const double> factor, std::span<double> x) const {
  for (std::size_t j = 0; j < x.size(); ++j) {
    double total = 0;
    for (std::uint32_t p = starts_[j]; p < starts_[j + 1]; ++p) total += factor[p] * x[rows_[p]];
    x[j] = total;
  }
}

void SparsePattern::negated_outer(const double* a, const double* b, double* out) const {
  for (const Supernode node : supernodes_) {
    if (on_band(node, [&](auto band) { band.negated_outer(a, b, out); })) continue;
    const std::uint32_t j = node.first;
    if (node.columns > 1) {
      simd::negated_packed_outer(gathered(node, a), b + j, height(j), node.columns, out + starts_[j]);
      continue;
    }
    const double own = -b[j];
    for (std::uint32_t p = starts_[j]; p < starts_[j + 1]; ++p) out[p] = a[rows_[p]] * own;
  }
}

}  // namespace hunch::stdlib::linear
