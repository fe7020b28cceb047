// Helpers for text that all readers and messages share.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hunch {

struct Decoded {
  /// UTF-8 with no byte-order mark, and '\n' for every line end.
  std::string text;
  /// Where `text` has its first replacement for a byte that could not be decoded.
  std::optional<std::size_t> first_invalid;
};

/// Reads UTF-8, UTF-16 of either byte order, or what an XML declaration names. Every reader of files starts
/// here.
Decoded decode(std::string_view bytes);

/// From an encoding that iconv knows, to UTF-8. Nothing if it knows no such encoding, or the bytes are not in
/// it.
std::optional<std::string> recode(std::string_view bytes, const std::string& encoding);

/// The character at `offset` in valid UTF-8; moves `offset` past it.
char32_t next_character(std::string_view text, std::size_t& offset);
std::size_t count_characters(std::string_view text);
/// The start of the character that holds the byte at `offset`.
std::size_t character_start(std::string_view text, std::size_t offset);

/// With a space for each control character, so that it is safe on a terminal.
std::string printable(std::string_view text);
std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);
std::vector<std::string> split(std::string_view text, std::string_view separator);
/// The whole text as a number, whatever the locale.
std::optional<double> parse_number(std::string_view text);

/// "did you mean 'x'?" for the candidate nearest in spelling, or nothing if none is near.
std::string did_you_mean(std::string_view word, std::span<const std::string> candidates);
/// The same, or else "`introduction` a, b, c".
std::string suggest(std::string_view word, std::span<const std::string> candidates,
                    std::string_view introduction);
/// "1 row", "2 rows"
std::string counted(std::size_t count, std::string_view noun);

}  // namespace hunch
