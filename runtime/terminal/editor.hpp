// Reading lines.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace hunch::terminal {

/// Reads lines from standard input. On a terminal it has a prompt, editing, history and completion; on a
/// pipe, none.
class Editor {
 public:
  /// The candidates for the last `length` bytes of a line.
  struct Completions {
    std::size_t length;
    std::vector<std::string> words;
  };
  using Completer = std::function<Completions(std::string_view line)>;

  enum class Got { line, interrupt, end };

  explicit Editor(Completer completer);
  Editor(const Editor&) = delete;
  Editor& operator=(const Editor&) = delete;
  ~Editor();

  bool interactive() const { return terminal_ != nullptr; }
  /// The line comes without its end.
  Got read(const std::string& prompt, std::string& line);

 private:
  class Terminal;
  std::unique_ptr<Terminal> terminal_;
};

}  // namespace hunch::terminal
