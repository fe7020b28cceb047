// The upper tail of a distribution that gives only its cdf.
#pragma once

#include "stdlib/distributions/distribution.hpp"

namespace hunch::stdlib {

/// log(1 - cdf) at x, for the first instance. Where that has few digits left, they come from the density.
double log_complement(const Distribution& distribution, double cdf, double x, Arguments arguments);

}  // namespace hunch::stdlib
