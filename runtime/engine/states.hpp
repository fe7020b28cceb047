// The registers that hold states as bytes, and the draws from tables that work on them.
#pragma once

#include "runtime/engine/aligned.hpp"
#include "runtime/engine/code.hpp"
#include "stdlib/random/random.hpp"

namespace hunch::engine {

class StateRegisters {
 public:
  StateRegisters(const Code& code, std::size_t most_lanes);

  simd::State* at(plan::Operand operand) const {
    return states_.data() + code_.cell(operand) * padded_lanes_;
  }
  /// `spare` has room for a value in each lane.
  void draw(const stdlib::Table& table, std::span<const plan::Operand> parents, plan::Operand result,
            std::size_t lanes, stdlib::Random& random, double* spare);
  /// Adds the log probability of the outcome to each weight.
  void score(const stdlib::Table& table, std::span<const plan::Operand> parents, double outcome,
             std::size_t lanes, double* weights);

 private:
  /// Of a table with thresholds; and of any.
  const simd::State* find_rows(const stdlib::Table& table, std::span<const plan::Operand> parents,
                               std::size_t lanes);
  const std::uint32_t* find_wide_rows(const stdlib::Table& table, std::span<const plan::Operand> parents,
                                      std::size_t lanes);

  const Code& code_;
  std::size_t padded_lanes_;
  Aligned<simd::State> states_;  // and one more row, for the rows of a table
  Aligned<std::uint64_t> bits_;
  std::vector<std::uint32_t> wide_rows_;
  std::vector<simd::RowTerm> row_terms_;
};

}  // namespace hunch::engine
