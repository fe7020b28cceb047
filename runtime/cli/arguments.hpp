// The parsed command line.
#pragma once

#include <hunch/data.hpp>
#include <hunch/model.hpp>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace hunch::cli {

enum class Exit { done = 0, fault = 1, usage = 2, warnings = 3, interrupted = 130 };

/// A command line that makes sense, as far as that shows without reading a file.
struct Arguments {
  enum class Command { repl, run, check, explain, compare, calibrate };
  using Assignments = std::vector<std::pair<std::string, std::string>>;

  Command command = Command::repl;
  std::string file;
  std::vector<std::string> data_files;
  DataFormat data_format;
  Assignments values;
  Assignments evidence;
  std::vector<std::string> init_files;
  Assignments starts;
  std::vector<std::string> queries;
  Method method;
  RunOptions run;
  bool strict = false;
  bool json = false;
  bool all_rows = false;
  std::optional<std::string> draws_file;
  std::optional<std::string> report_file;
  std::size_t replicates = 200;
};

/// If there is nothing to run, it has printed the help or the mistake, and returns how to exit.
std::variant<Arguments, Exit> parse_arguments(int argc, const char* const* argv);

}  // namespace hunch::cli
