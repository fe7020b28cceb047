// Joining an MPI job.
#pragma once

#include <hunch/cluster.hpp>
#include <memory>

namespace hunch::cli {

/// The ranks of the MPI job that started this process. Null if none did; or, with a warning, if the build
/// has no MPI.
std::unique_ptr<Cluster> join_mpi_job();

}  // namespace hunch::cli
