// Running other systems beside Hunch.
#pragma once

#include "tests/benchmarks/cases.hpp"

namespace hunch::benchmarks {

/// Runs a shell command, and throws if it fails. Returns its output.
std::string must_run(const std::string& command, const std::filesystem::path& folder);
/// A file in `peers/`.
std::filesystem::path peer_file(const std::string& name);

struct PeerRun {
  double seconds;
  Columns columns;
};
/// Runs the driver of a peer, in the Python environment that `./dev bench` made. Returns its runs, by their
/// labels.
std::map<std::string, std::vector<PeerRun>> run_peer(const std::string& peer,
                                                     const std::vector<std::string>& arguments);
double median_seconds(const std::vector<PeerRun>& runs);

}  // namespace hunch::benchmarks
