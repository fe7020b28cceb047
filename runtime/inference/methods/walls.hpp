// The warning `rounding`.
#pragma once

#include "runtime/inference/backend.hpp"

namespace hunch::inference {

/// Prepares the method. If rounding could make an observation impossible, each run is followed by a short one
/// that looks whether the posterior touches such a wall.
SamplerPtr watching_walls(const Backend& backend, Plan plan, const Options& options, const Budget& budget,
                          const std::function<SamplerPtr(Plan)>& prepare);

}  // namespace hunch::inference
