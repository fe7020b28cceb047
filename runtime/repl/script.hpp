// The program of a REPL session.
#pragma once

#include <filesystem>
#include <hunch/tooling.hpp>
#include <map>

namespace hunch::repl {

using tooling::Statement;

/// The statements entered so far, as one program. Its imports are relative to the working directory.
class Script {
 public:
  /// Appends the statement, or puts it in place of one with the same subject. Returns whether it replaced
  /// one.
  bool enter(Statement statement);
  /// Appends it in any case. An import is taken as relative to `folder`.
  void append(Statement statement, const std::filesystem::path& folder = {});
  /// Removes the statement on a line of `text()`; or the evidence on a name, or else its definition. False if
  /// none.
  bool remove(const std::string& line_or_name);
  /// Takes the last statement off if it is an `if`, and returns its text.
  std::string reopen_branch();

  const std::vector<Statement>& statements() const { return statements_; }
  std::string text() const;
  /// To be saved in `folder`, with `values` as the defaults of its data. It erases those that it uses.
  std::string standalone_text(const std::filesystem::path& folder,
                              std::map<std::string, std::string>& values) const;

 private:
  /// Moves a statement to the end, with all that must come after it.
  void postpone(std::size_t position);

  std::vector<Statement> statements_;
};

/// `import "path"`
Statement import_of(const std::filesystem::path& path);

}  // namespace hunch::repl
