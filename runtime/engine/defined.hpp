// Distributions that a program defines.
#pragma once

#include "compiler/plan/defined.hpp"

namespace hunch::engine {

/// A distribution that runs these plans, with its instances as lanes.
stdlib::DistributionPtr make_distribution(plan::Defined defined, const Budget& budget);

}  // namespace hunch::engine
