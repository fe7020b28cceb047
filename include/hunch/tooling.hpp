// Outlines of Hunch text, and the entries of its library.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

/// For programs that edit Hunch text or explain it, as the REPL does. Everything here is a plain value.
namespace hunch::tooling {

/// One statement at the top level.
struct Statement {
  /// A `question` is what could follow the word `query`. In a program, only a call may stand alone like that.
  enum class Kind { data, import, query, method, branch, question, other };

  Kind kind = Kind::other;
  /// With the comments above it, and at the end of its line.
  std::string text;
  /// Two statements with the same subject say the same thing about the same name, so one can replace the
  /// other. Empty if the statement can be repeated.
  std::string subject;
  /// Of data, its declaration without any default; of an import, the path; of a query, what follows the
  /// keyword.
  std::string core;
  /// A function is "f()".
  std::vector<std::string> defines;
  std::vector<std::string> changes;
  std::vector<std::string> uses;
};

/// A fault in the syntax throws an Error, in which the text is called `name`.
std::vector<Statement> outline(std::string_view text, const std::string& name = "<input>");
/// Whether these whole lines end in the middle of a statement or a comment.
bool is_unfinished(std::string_view lines);
/// Whether a file of this name is read as a network, and not as a program.
bool is_network(const std::filesystem::path& path);
const std::vector<std::string>& keywords();
/// The name as a program must write it: in backticks, unless it is a plain word.
std::string quoted(std::string_view name);
/// With a space for each character that a terminal would take as a command.
std::string printable(std::string_view text);

/// A distribution or a function of the library.
struct Entry {
  std::string name;
  std::string section;
  /// "normal(mean, sd)", "normal(mean, precision = …)"
  std::vector<std::string> usages;
  std::string summary;
};

/// Section by section.
std::vector<Entry> library();

}  // namespace hunch::tooling
