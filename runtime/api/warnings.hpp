// The boundary at which the compiler's doubts become public warnings.
#pragma once

#include <hunch/posterior.hpp>

#include "compiler/source/doubts.hpp"
#include "compiler/source/sources.hpp"

namespace hunch::api {

/// Puts them in front of the others, in the order of the text.
void add_warnings(std::vector<Warning>& warnings, const Doubts& doubts, const Sources& sources);

}  // namespace hunch::api
