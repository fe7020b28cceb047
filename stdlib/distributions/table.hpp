// Conditional probability tables.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

/// The indices of one axis of an array: `extent` of them, from `first` (0 for a bool, else 1).
struct Axis {
  std::size_t first = 1;
  std::size_t extent = 0;

  Interval indices() const { return {static_cast<double>(first), static_cast<double>(first + extent) - 1}; }
  std::string complaint(double index) const;
  auto operator<=>(const Axis&) const = default;
};

/// A conditional probability table: a fixed distribution over a few states for each setting of its parents.
/// Its parameters are the parents' values. The compiler puts it in place of a look-up and a draw.
class Table final : public Distribution {
 public:
  /// `probabilities` has a row of `states.extent` for each setting, with the last parent changing fastest.
  Table(const Signature& replaced, std::vector<Axis> parents, Axis states,
        std::span<const double> probabilities);

  bool valid(Arguments arguments, std::size_t count) const override;
  Violation violation(Arguments arguments) const override;
  void draw(Random& random, Arguments arguments, Output out, std::size_t count) const override;
  void log_density(Column x, Arguments arguments, double* out, std::size_t count) const override;
  Symbol trace(const Blocks& x, std::span<const Blocks> arguments) const override;
  Interval support(Arguments /*arguments*/) const override { return states_.indices(); }
  double quantile(Tail tail, double log_p, Arguments arguments) const override {
    return static_cast<double>(
        states_.first + state_at(row(arguments), tail == Tail::lower ? std::exp(log_p) : -std::expm1(log_p)));
  }

  const std::vector<Axis>& parents() const { return parents_; }
  Axis states() const { return states_; }
  std::size_t rows() const { return rows_; }
  std::size_t row(Arguments arguments) const;
  bool has_zeros() const {
    return !simd::all_within(log_probabilities_.data(), log_probabilities_.size(), -largest_real, 0);
  }
  /// The log probability of a state, counted from 0, in each row.
  const double* log_column(std::size_t state) const { return &log_probabilities_[state * rows_]; }

  /// The state, from 0, that a uniform in (0, 1] selects.
  std::size_t state_at(std::size_t row, double u) const {
    const double* cumulative = &cumulative_[row * states_.extent];
    if (states_.extent > longest_scan)
      return static_cast<std::size_t>(std::lower_bound(cumulative, cumulative + states_.extent, u) -
                                      cumulative);
    std::size_t state = 0;
    for (std::size_t k = 0; k + 1 < states_.extent; ++k) state += cumulative[k] < u ? 1 : 0;
    return state;
  }

  /// Whether it is small enough for the kernel on states, which compares with every threshold.
  bool has_thresholds() const { return !thresholds_.empty(); }
  simd::Thresholds thresholds() const { return {thresholds_.data(), row_stride(), states_.extent}; }

 private:
  static constexpr std::size_t longest_scan = 12;

  std::size_t row_stride() const { return std::max<std::size_t>(std::bit_ceil(rows_), 16); }

  std::vector<Axis> parents_;
  Axis states_;
  std::size_t rows_;
  std::vector<double> cumulative_;         // [row][state]
  std::vector<double> log_probabilities_;  // [state][row]
  std::vector<std::int8_t> thresholds_;
};

}  // namespace hunch::stdlib
