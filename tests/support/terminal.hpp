// Driving the program as a person would.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>

namespace hunch::test {

/// The program just built, on a pseudo-terminal, with `home` as its home and working directory.
class Terminal {
 public:
  explicit Terminal(const std::filesystem::path& home);
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal();

  void type(std::string_view keys) const;
  /// Returns the output up to and with the next `text`. Throws if that does not come.
  std::string await(std::string_view text);
  /// Types a line and returns all up to the next prompt.
  std::string enter(const std::string& keys);
  /// Waits until the program has spent some more processor time.
  void await_work() const;
  /// Waits for the program's end. Unless that is a success, throws with its last output, such as a
  /// sanitizer's report.
  void await_success();

 private:
  /// False if the output has ended or stalls.
  bool read_more();

  int master_ = -1;
  pid_t child_ = 0;
  std::string unread_;
};

}  // namespace hunch::test
