// Writing to the terminal.
#pragma once

#include <cstdio>
#include <hunch/posterior.hpp>
#include <string>

namespace hunch::terminal {

/// Whether it is a terminal that can do more than print lines.
bool is_screen(std::FILE* stream);
/// With colour if standard output is a screen, and NO_COLOR is not set.
TableStyle table_style();
/// Each line of it, without what a terminal would take as a command.
std::string printable_lines(std::string_view text);

/// To standard output. Throws an Error if the text cannot be written.
void print(const std::string& text);
/// The results on standard output, between the notes and the warnings on standard error.
void report(const std::vector<std::string>& notes, const std::string& results,
            const std::vector<Warning>& warnings);
inline void report(const Posterior& posterior, const std::string& results) {
  report(posterior.notes, results, posterior.warnings);
}

// To standard error.
void note(const std::string& text);
void warn(const Warning& warning);
/// The whole report of an error.
void complain(std::string_view text);

}  // namespace hunch::terminal
