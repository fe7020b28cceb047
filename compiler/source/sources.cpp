// Reads files, and shows a fault at its line with a caret.
#include "compiler/source/sources.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch {
namespace {

/// Bytes shown on each side of the caret; data files are often one long line.
constexpr std::size_t context = 100;

std::size_t line_start(std::string_view text, std::size_t offset) {
  return offset == 0 ? 0 : text.rfind('\n', offset - 1) + 1;
}

std::string excerpt(std::string_view text, Span span, int line) {
  const std::size_t start = line_start(text, span.begin);
  const std::size_t stop = std::min(text.find('\n', span.begin), text.size());
  const std::size_t from = character_start(text, span.begin - std::min(context, span.begin - start));
  const std::size_t to = character_start(text, std::min(stop, span.begin + context));
  const std::string before = (from > start ? "…" : "") + printable(text.substr(from, span.begin - from));
  const std::size_t marked =
      count_characters(text.substr(span.begin, std::min<std::size_t>(span.end, to) - span.begin));
  return fmt::format("\n{:>5} | {}{}{}\n{:>5} | {}^{}", line, before,
                     printable(text.substr(span.begin, to - span.begin)), to < stop ? "…" : "", "",
                     std::string(count_characters(before), ' '),
                     std::string(std::max<std::size_t>(marked, 1) - 1, '~'));
}

}  // namespace

std::uint32_t Sources::add(std::string name, std::string_view bytes) {
  const auto file = static_cast<std::uint32_t>(files_.size());
  Decoded decoded = decode(bytes);
  files_.push_back({std::move(name), std::move(decoded.text)});
  if (decoded.first_invalid) {
    const auto at = static_cast<std::uint32_t>(*decoded.first_invalid);
    throw Fault({file, at, at + 1}, "this is not UTF-8 text", "save the file as UTF-8");
  }
  return file;
}

Fault too_large(const std::filesystem::path& path, std::size_t most, Span named_at) {
  return {named_at, fmt::format("'{}' is larger than the limit of {} MiB", path.string(), most >> 20U)};
}

std::string read_bytes(const std::filesystem::path& path, std::size_t most, Span named_at) {
  std::error_code unsized;
  const std::uintmax_t size = std::filesystem::file_size(path, unsized);
  if (!unsized && size > most) throw too_large(path, most, named_at);
  const auto refuse = [&](const std::string& cause) {
    return Fault(named_at, fmt::format("cannot read '{}': {}", path.string(), cause));
  };
  std::ifstream stream(path, std::ios::binary);
  std::string bytes;
  // One more than its size finds the end of a file in the last read.
  if (!unsized) bytes.reserve(size + 1);
  while (stream) {
    Stoppable::poll();
    const std::size_t room = bytes.capacity() - bytes.size();
    const std::size_t chunk = room == 0 ? std::size_t{1} << 16U : std::min(room, std::size_t{1} << 22U);
    const std::size_t start = bytes.size();
    bytes.resize(start + chunk);
    stream.read(bytes.data() + start, static_cast<std::streamsize>(chunk));
    bytes.resize(start + static_cast<std::size_t>(stream.gcount()));
    if (bytes.size() > most) throw too_large(path, most, named_at);
  }
  if (!stream.eof()) throw refuse(std::generic_category().message(errno));
  return bytes;
}

Position Sources::position(Span span) const {
  if (span.file == Span::nowhere) return {};
  const std::string_view before = text(span.file).substr(0, span.begin);
  return {std::string(name(span.file)), static_cast<int>(std::count(before.begin(), before.end(), '\n')) + 1,
          static_cast<int>(count_characters(before.substr(line_start(before, before.size())))) + 1};
}

std::string Sources::render(const Fault& fault, std::string_view label) const {
  std::string text = fmt::format("{}: {}", label, printable(fault.message));
  if (const Position at = position(fault.where); at.line > 0) {
    text = fmt::format("{}:{}:{}: {}{}", printable(at.file), at.line, at.column, text,
                       excerpt(this->text(fault.where.file), fault.where, at.line));
  }
  return fault.hint.empty() ? text : text + "\nhelp: " + printable(fault.hint);
}

}  // namespace hunch
