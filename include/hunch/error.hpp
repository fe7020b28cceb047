// The exception that Hunch throws.
#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace hunch {

/// A place in a program or a data file. Lines and columns count from 1; they are 0 if there is no such place.
struct Location {
  std::string file;
  int line = 0;
  int column = 0;
};

/// A fault in a program, its data or an inference. The object that threw it stays usable.
/// `what()` is the whole report: "file:line:column: error: …", the line with a caret, and the hint.
class Error : public std::runtime_error {
 public:
  Error(const std::string& report, std::string message, std::string hint, Location location)
      : std::runtime_error(report),
        message_(std::move(message)),
        hint_(std::move(hint)),
        location_(std::move(location)) {}
  /// An error with no place.
  explicit Error(const std::string& message, const std::string& hint = {})
      : Error("error: " + message + (hint.empty() ? "" : "\nhelp: " + hint), message, hint, {}) {}

  const std::string& message() const { return message_; }
  /// How to mend it; may be empty.
  const std::string& hint() const { return hint_; }
  const Location& location() const { return location_; }

 private:
  std::string message_;
  std::string hint_;
  Location location_;
};

}  // namespace hunch
