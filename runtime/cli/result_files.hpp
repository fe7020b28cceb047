// The files that a run leaves.
#pragma once

#include "runtime/cli/arguments.hpp"

/// The files of `--draws` and `--report`.
namespace hunch::cli {

/// Throws an Error if one cannot be written, or is a file that the run reads or writes already.
void check_result_files(const Arguments& arguments);

/// Tries each, whatever becomes of the others, and returns the errors.
std::vector<Error> write_result_files(const Arguments& arguments, const Model& model, const Data& data,
                                      const RunOptions& options, const Posterior& posterior);

}  // namespace hunch::cli
