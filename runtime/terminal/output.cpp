// Prints results, notes and errors, each to its stream.
#include "runtime/terminal/output.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <hunch/error.hpp>
#include <hunch/tooling.hpp>
#include <system_error>

namespace hunch::terminal {
namespace {

std::string_view setting(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets one
  return value == nullptr ? "" : value;
}

bool has_colour(std::FILE* stream) { return is_screen(stream) && setting("NO_COLOR").empty(); }

/// Colours the first `label` in it.
void remark(std::string text, const std::string& label, const char* colour) {
  if (const std::size_t at = text.find(label); at != std::string::npos && has_colour(stderr))
    text.replace(at, label.size(), colour + label + "\x1b[0m");
  std::fprintf(stderr, "%s\n", text.c_str());
}

}  // namespace

bool is_screen(std::FILE* stream) {
  return isatty(fileno(stream)) != 0 && !setting("TERM").empty() && setting("TERM") != "dumb";
}

TableStyle table_style() { return {.colour = has_colour(stdout)}; }

std::string printable_lines(std::string_view text) {
  std::string shown;
  for (std::size_t end = text.find('\n'); end != std::string_view::npos; end = text.find('\n')) {
    shown += tooling::printable(text.substr(0, end)) + "\n";
    text.remove_prefix(end + 1);
  }
  return shown + tooling::printable(text);
}

void print(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
    throw Error("cannot write the results: " + std::generic_category().message(errno));
}

void report(const std::vector<std::string>& notes, const std::string& results,
            const std::vector<Warning>& warnings) {
  for (const std::string& text : notes) note(text);
  print(results);
  for (const Warning& warning : warnings) warn(warning);
}

void warn(const Warning& warning) {
  remark(warning.report.empty() ? "warning: " + tooling::printable(warning.message)
                                : printable_lines(warning.report),
         "warning:", "\x1b[1;33m");
}

void note(const std::string& text) { remark("note: " + tooling::printable(text), "note:", "\x1b[2m"); }

void complain(std::string_view text) { remark(printable_lines(text), "error:", "\x1b[1;31m"); }

}  // namespace hunch::terminal
