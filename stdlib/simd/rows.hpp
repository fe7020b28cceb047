// Kernels on the rows of tables.
#pragma once

#include "stdlib/simd/kernels.hpp"

/// Kernels on states that only the engine needs.
namespace hunch::simd {

/// Lists the lanes whose state is `undecided`, and returns how many. There must be room for `padded(n)` + 2.
std::size_t find_undecided(const State* states, std::size_t n, std::uint32_t* lanes);

/// total += column[row]
void add_by_row(const double* column, const State* rows, double* total, std::size_t n);

}  // namespace hunch::simd
