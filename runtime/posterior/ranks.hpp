// The statistics of calibration.
#pragma once

#include <hunch/trust.hpp>
#include <span>

namespace hunch::posterior {

/// The share of the posterior of one result that lies below `truth`; `uniform` breaks ties. Undefined if
/// neither the draws nor the summary can say.
double rank_of(double truth, const Posterior& posterior, std::size_t result, double uniform);

/// Neyman's smooth test of uniformity, on the first four Legendre polynomials: the first shows a shift, and
/// the second a wrong width. There is a fault if the p-value is below `level`.
Calibration::Ranks judge_ranks(std::string name, std::span<const double> ranks, double level);

constexpr std::size_t fewest_ranks = 20;

}  // namespace hunch::posterior
