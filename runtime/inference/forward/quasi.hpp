// Quasi-Monte Carlo.
#pragma once

#include "runtime/inference/forward/sampler.hpp"

namespace hunch::inference::forward {

/// Makes each scalar draw of the top level the quantile of an input, and has the settings feed those with
/// Sobol points. Each seed scrambles them in its own way.
void use_sobol_points(Plan& plan, Settings& settings);

}  // namespace hunch::inference::forward
