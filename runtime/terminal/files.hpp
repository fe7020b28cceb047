// Writing files without losing what they held.
#pragma once

#include <filesystem>
#include <functional>
#include <ostream>

/// Each of these throws an Error if the file cannot be written.
namespace hunch::terminal {

/// Tries what `replace_file` will need, and leaves no trace.
void require_writable(const std::filesystem::path& path);
/// An old file stays as it is until the new one is whole. A device or a pipe is written to, and a link is
/// followed.
void replace_file(const std::filesystem::path& path, const std::function<void(std::ostream&)>& write);
/// Ends the process at once, from any thread, and leaves no part of a file that those are writing.
[[noreturn]] void exit_without_drafts(int status);

}  // namespace hunch::terminal
