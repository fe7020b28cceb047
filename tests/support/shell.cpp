// Scratch folders, and commands with their output and peak memory.
#include "tests/support/shell.hpp"

#include <fmt/core.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <sstream>

namespace hunch::test {

namespace fs = std::filesystem;

std::string read_file(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

fs::path source_path(const fs::path& relative) { return fs::path(HUNCH_SOURCE_DIR) / relative; }

std::vector<fs::path> files_in(const fs::path& folder, std::string_view extension) {
  std::vector<fs::path> files;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    if (entry.path().extension() == extension) files.push_back(entry.path());
  }
  std::sort(files.begin(), files.end());
  return files;
}

Scratch::Scratch() {
  std::string pattern = (fs::temp_directory_path() / "hunch-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a temporary folder");
  path_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path Scratch::write(const std::string& name, std::string_view bytes) const {
  fs::create_directories((path_ / name).parent_path());
  std::ofstream(path_ / name, std::ios::binary) << bytes;
  return path_ / name;
}

Outcome shell(const std::string& command, const fs::path& folder) {
  const Scratch streams;
  std::string script = fmt::format(
      "exec >'{0}/out' 2>'{0}/err' </dev/null; PATH='{1}':\"$PATH\"; cd '{2}' || exit 99\n{3}",
      streams.path().string(), fs::path(HUNCH_PROGRAM).parent_path().string(), folder.string(), command);
  std::string name = "sh";
  std::string flag = "-c";
  std::array<char*, 4> arguments{name.data(), flag.data(), script.data(), nullptr};
  pid_t child = 0;
  if (posix_spawnp(&child, "sh", nullptr, nullptr, arguments.data(), environ) != 0)
    throw std::runtime_error("cannot start a shell");
  int status = 0;
  rusage usage{};
  wait4(child, &status, 0, &usage);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), read_file(streams.path() / "out"),
          read_file(streams.path() / "err"), usage.ru_maxrss};
}

}  // namespace hunch::test
