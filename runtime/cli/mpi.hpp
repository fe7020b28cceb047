// Joining an MPI job.
#pragma once

#include <hunch/cluster.hpp>
#include <memory>

namespace hunch::cli {

/// The ranks of the MPI job that started this process. Null if none did; or, with a warning, if the build
/// has no MPI.
std::unique_ptr<Cluster> join_mpi_job();

/// Once `mpirun` has had Ctrl-C it passes little or no output on, and it soon kills the ranks. So a rank that
/// it started itself writes straight to its standard output and error from now on, where the system allows.
void write_to_launchers_streams();

}  // namespace hunch::cli
