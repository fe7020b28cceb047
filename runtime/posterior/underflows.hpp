// Draws that lie closer to the edge of their support than a double can hold.
#pragma once

#include <hunch/posterior.hpp>
#include <span>

#include "compiler/plan/plan.hpp"

namespace hunch::posterior {

/// Whether a real has run into an end of the doubles, or a bound of its support. A bound may be NaN.
bool is_at_edge(double x, Interval support);

/// Of one element of an instruction that draws, as far as it is fixed and open: no draw should be at its
/// ends.
Interval open_support(const plan::Plan& plan, const plan::Instruction& instruction, std::uint32_t element);

/// Draws that are dropped, or have no weight, do no harm. A warning needs this share of the posterior.
constexpr double least_underflow_share = 1e-3;

/// `shares` has for each instruction of the main block the share of the posterior in which it underflows.
void warn_of_underflows(const plan::Plan& plan, std::span<const double> shares, Posterior& posterior);

}  // namespace hunch::posterior
