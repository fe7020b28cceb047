// A fault, and its place in a source.
#pragma once

#include <cstdint>
#include <exception>
#include <string>
#include <utility>

namespace hunch {

/// A stretch of one source, in bytes.
struct Span {
  static constexpr std::uint32_t nowhere = 0xffffffff;

  std::uint32_t file = nowhere;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  Span through(Span last) const { return {file, begin, last.end}; }
};

/// Something wrong in the program, its data or the inference. The API turns it into a hunch::Error.
struct Fault : std::exception {
  Fault(Span at, std::string text, std::string fix = {})
      : where(at), message(std::move(text)), hint(std::move(fix)) {}
  const char* what() const noexcept override { return message.c_str(); }

  Span where;
  std::string message;
  std::string hint;
  /// The text ended too soon, so that more of it could mend this.
  bool text_ended = false;
};

}  // namespace hunch
