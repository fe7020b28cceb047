// Counting allocations.
#pragma once

#include <cstddef>

namespace hunch::test {

/// How often this thread has called `operator new`.
std::size_t allocations();

}  // namespace hunch::test
