// The start and the end of an inference that processes share.
#pragma once

#include "runtime/api/core.hpp"

namespace hunch::api {

/// Gives the job the seed of the first process, and lets an alarm stop it. It is a fault if the processes do
/// not have the same work before them.
void join_ranks(inference::Job& job, const ir::Program& program, const bind::Inputs& inputs,
                const bind::Inputs& observations, const Method& method, const RunOptions& options);

/// Runs `work` to an end that all processes learn of, however it ends.
void run_to_common_end(inference::Ranks& ranks, const std::function<void()>& work);

}  // namespace hunch::api
