// Arithmetic of instructions that is more than one library function.
#pragma once

#include <span>
#include <string>

#include "compiler/plan/plan.hpp"

/// What folding at bind time and the engine must agree on.
namespace hunch::plan {

constexpr Interval ints{-largest_int, largest_int};

/// Why `result` cannot be the int that `operation` gives.
std::string int_complaint(std::string_view operation, double result);
constexpr std::string_view nan_comparison = "this compares a value that is not a number (NaN)";

/// out = left @ right, all stored row by row.
void multiply(MatrixProduct sizes, const double* left, const double* right, double* out);
/// For points that are not NaN.
void measure(const stdlib::Distribution& distribution, ir::Measure what, stdlib::Column x,
             stdlib::Arguments arguments, double* out, std::size_t count);
stdlib::Symbol measure(const stdlib::Distribution& distribution, ir::Measure what, const stdlib::Blocks& x,
                       std::span<const stdlib::Blocks> arguments);
/// Of the first instance.
double measure(const stdlib::Distribution& distribution, ir::Measure what, stdlib::Column x,
               stdlib::Arguments arguments);

}  // namespace hunch::plan
