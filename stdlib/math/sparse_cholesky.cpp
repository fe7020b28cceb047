// The symbolic and the numeric factorisation, and its solves.
#include "stdlib/math/sparse_cholesky.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>

namespace hunch::stdlib::linear {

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
  pattern.by_row_.resize(order);
  for (std::vector<std::uint32_t>& rows : columns) {
    std::ranges::sort(rows);
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    most_work -= 0.5 * static_cast<double>(rows.size() * rows.size());
    if (most_work < 0) return std::nullopt;
    // What is below the diagonal fills into the column of its first row.
    if (rows.size() > 1) columns[rows[1]].insert(columns[rows[1]].end(), rows.begin() + 2, rows.end());
    const std::uint32_t start = pattern.starts_.back();
    const std::uint32_t end = pattern.starts_.emplace_back(start + rows.size());
    for (std::uint32_t k = 1; k < rows.size(); ++k) pattern.by_row_[rows[k]].push_back({start + k, end});
    pattern.rows_.insert(pattern.rows_.end(), rows.begin(), rows.end());
  }
  return pattern;
}

std::uint32_t SparsePattern::place(std::uint32_t index, std::uint32_t other) const {
  const auto [left, below] = std::minmax(ranks_[index], ranks_[other]);
  return static_cast<std::uint32_t>(
      std::lower_bound(rows_.begin() + starts_[left], rows_.begin() + starts_[left + 1], below) -
      rows_.begin());
}

bool SparsePattern::factor(std::span<double> values, std::span<double> work) const {
  for (std::size_t j = 0; j < by_row_.size(); ++j) {
    const auto [start, end] = column(j);
    for (std::uint32_t p = start; p < end; ++p) work[rows_[p]] = values[p];
    for (const Entry& left : by_row_[j]) {
      for (std::uint32_t p = left.place; p < left.column_end; ++p)
        work[rows_[p]] -= values[left.place] * values[p];
    }
    if (!(work[j] > 1e-13 * values[start]) || std::isinf(work[j])) return false;
    const double scale = 1 / std::sqrt(work[j]);
    for (std::uint32_t p = start; p < end; ++p) values[p] = work[rows_[p]] * scale;
  }
  return true;
}

void SparsePattern::solve_lower(std::span<const double> factor, std::span<double> x) const {
  for (std::size_t j = 0; j < x.size(); ++j) {
    x[j] /= factor[starts_[j]];
    for (std::uint32_t p = starts_[j] + 1; p < starts_[j + 1]; ++p) x[rows_[p]] -= factor[p] * x[j];
  }
}

void SparsePattern::solve_transposed(std::span<const double> factor, std::span<double> x) const {
  for (std::size_t j = x.size(); j-- > 0;) {
    double rest = x[j];
    for (std::uint32_t p = starts_[j] + 1; p < starts_[j + 1]; ++p) rest -= factor[p] * x[rows_[p]];
    x[j] = rest / factor[starts_[j]];
  }
}

}  // namespace hunch::stdlib::linear
