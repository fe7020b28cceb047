// The far tails of a distribution that gives only its cdf.
#pragma once

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

/// A tail below this may have lost too many digits to a difference from 1.
constexpr double far_tail = 1e-7;

/// log(1 - cdf) at x, for the first instance. Where that has few digits left, they come from the density.
double log_complement(const Distribution& distribution, double cdf, double x, Arguments arguments);
/// The same for log(cdf), if that is 0 or looks like a difference from 1.
double log_of_cdf(const Distribution& distribution, double cdf, double x, Arguments arguments);

/// Whether its density is made of the tails of another.
bool rests_on_tails(const Distribution& distribution);
/// In place of a log density, it gives 1 where that of `distribution` rests on a tail with next to no digits,
/// which the two functions above could not mend; and else 0.
DistributionPtr coarse_tails_of(DistributionPtr distribution);

}  // namespace hunch::stdlib
