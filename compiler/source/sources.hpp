// The texts that a model was made from, so that a fault can point into them.
#pragma once

#include <deque>
#include <filesystem>
#include <string>
#include <string_view>

#include "compiler/source/fault.hpp"

namespace hunch {

struct Position {
  std::string file;
  int line = 0;    // from 1; 0 if there is none
  int column = 0;  // in characters
};

/// A failure, or a file of more than `most` bytes, is a fault at `named_at`.
std::string read_bytes(const std::filesystem::path& path, std::size_t most, Span named_at = {});
Fault too_large(const std::filesystem::path& path, std::size_t most, Span named_at = {});

/// The texts that spans point into.
class Sources {
 public:
  /// Decodes `bytes` into UTF-8.
  std::uint32_t add(std::string name, std::string_view bytes);

  std::size_t count() const { return files_.size(); }
  std::string_view name(std::uint32_t file) const { return files_[file].name; }
  std::string_view text(std::uint32_t file) const { return files_[file].text; }
  std::string_view text(Span span) const { return text(span.file).substr(span.begin, span.end - span.begin); }

  Position position(Span span) const;
  /// "file:line:column: error: …", the line with a caret, and the hint.
  std::string render(const Fault& fault, std::string_view label = "error") const;

 private:
  struct File {
    std::string name;
    std::string text;
  };
  std::deque<File> files_;
};

}  // namespace hunch
