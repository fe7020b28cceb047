// Files and commands for tests.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace hunch::test {

std::string read_file(const std::filesystem::path& path);
std::filesystem::path source_path(const std::filesystem::path& relative);
/// In alphabetical order.
std::vector<std::filesystem::path> files_in(const std::filesystem::path& folder, std::string_view extension);

/// An empty folder, which is removed with its contents at the end.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path write(const std::string& name, std::string_view bytes) const;

 private:
  std::filesystem::path path_;
};

struct Outcome {
  int status;
  std::string out;
  std::string err;
  /// Of the largest process.
  long peak_kilobytes;
};

/// Runs a shell command in `folder`, with the program just built on the PATH as `hunch`.
Outcome shell(const std::string& command, const std::filesystem::path& folder = source_path("."));

}  // namespace hunch::test
