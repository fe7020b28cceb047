// Gathering the draws of a forward run.
#pragma once

#include "runtime/inference/forward/worker.hpp"

namespace hunch::inference::forward {

/// Runs blocks on the job's threads until there are enough draws, or the job is stopped.
/// Blocks are merged in their order, so the result is the same at any number of threads.
Accumulator gather(Task& task, const Job& job);

}  // namespace hunch::inference::forward
