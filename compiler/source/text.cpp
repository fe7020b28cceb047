// Encodings, numbers, and the wording of suggestions.
#include "compiler/source/text.hpp"

#include <fmt/format.h>

#include <iconv.h>
#include <algorithm>
#include <array>
#include <boost/locale/encoding_utf.hpp>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <iterator>
#include <vector>

#include "stdlib/base/stop.hpp"

namespace hunch {
namespace {

namespace utf = boost::locale::utf;

template <class Unit>
Decoded transcode(std::basic_string_view<Unit> units) {
  Decoded out;
  out.text.reserve(units.size());
  for (auto next = units.begin(); next != units.end();) {
    const auto start = next;
    Stoppable::count();
    if constexpr (sizeof(Unit) == 1) {
      next = std::find_if(next, next + std::min<std::ptrdiff_t>(units.end() - next, 4096),
                          [](char c) { return static_cast<signed char>(c) <= 0 || c == '\r'; });
      out.text.append(start, next);
      if (next != start) continue;
    }
    utf::code_point c = utf::utf_traits<Unit>::decode(next, units.end());
    if (c == utf::illegal || c == utf::incomplete || c == 0) {
      if (!out.first_invalid) out.first_invalid = out.text.size();
      c = 0xfffd;
      next = start + 1;
    }
    if (c == '\r' && next != units.end() && *next == '\n') continue;
    if (c == 0xfeff && start == units.begin()) continue;
    utf::utf_traits<char>::encode(c == '\r' ? '\n' : c, std::back_inserter(out.text));
  }
  return out;
}

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80U; }

/// Edits, counting a swap of neighbours as one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::array<std::vector<std::size_t>, 3> rows;
  rows.fill(std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    std::rotate(rows.begin(), rows.begin() + 1, rows.end());
    auto& [before, above, row] = rows;
    for (std::size_t j = 0; j <= b.size(); ++j) {
      row[j] = i == 0 || j == 0
                   ? i + j
                   : std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], before[j - 2] + 1);
    }
  }
  return rows[2].back();
}

}  // namespace

std::optional<std::string> recode(std::string_view bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text;
  std::array<char, 4096> chunk{};
  char* in = const_cast<char*>(bytes.data());
  bool valid = true;
  for (std::size_t left = bytes.size(); left > 0 && valid;) {
    char* out = chunk.data();
    std::size_t room = chunk.size();
    valid = iconv(converter, &in, &left, &out, &room) != static_cast<std::size_t>(-1) || errno == E2BIG;
    text.append(chunk.data(), out);
  }
  iconv_close(converter);
  return valid ? std::optional(std::move(text)) : std::nullopt;
}

Decoded decode(std::string_view bytes) {
  const std::string_view declaration = bytes.starts_with("<?xml") ? bytes.substr(0, bytes.find('>')) : "";
  if (const std::size_t open = declaration.find_first_of("'\"", declaration.find("encoding"));
      open != std::string_view::npos) {
    const std::string name =
        lower_case(declaration.substr(open + 1, declaration.find(declaration[open], open + 1) - open - 1));
    if (const auto text = name.starts_with("utf") ? std::nullopt : recode(bytes, name))
      return transcode(std::string_view(*text));
  }
  // UTF-16 shows by its byte-order mark, or by the zero half of its first character.
  const bool whole_units = bytes.size() >= 2 && bytes.size() % 2 == 0;
  const bool little = whole_units && (bytes.starts_with("\xff\xfe") || (bytes[0] != 0 && bytes[1] == 0));
  const bool big = whole_units && (bytes.starts_with("\xfe\xff") || (bytes[0] == 0 && bytes[1] != 0));
  if (!little && !big) return transcode(bytes);
  std::u16string units;
  for (std::size_t i = 0; i < bytes.size(); i += 2) {
    const unsigned high = static_cast<unsigned char>(bytes[little ? i + 1 : i]);
    units.push_back(
        static_cast<char16_t>(high << 8U | static_cast<unsigned char>(bytes[little ? i : i + 1])));
  }
  return transcode(std::u16string_view(units));
}

char32_t next_character(std::string_view text, std::size_t& offset) {
  const char* next = text.data() + offset;
  const char32_t character = utf::utf_traits<char>::decode_valid(next);
  offset = static_cast<std::size_t>(next - text.data());
  return character;
}

std::size_t count_characters(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::count_if(text.begin(), text.end(), continues_character));
}

std::size_t character_start(std::string_view text, std::size_t offset) {
  while (offset > 0 && offset < text.size() && continues_character(text[offset])) --offset;
  return offset;
}

std::string printable(std::string_view text) {
  std::string shown;
  for (std::size_t i = 0; i < text.size();) {
    const auto byte = [&](std::size_t k) {
      return i + k < text.size() ? static_cast<unsigned char>(text[i + k]) : 0;
    };
    const bool is_c1 = byte(0) == 0xc2 && byte(1) >= 0x80 && byte(1) < 0xa0;
    // U+2028 to U+202E, and U+2066 to U+2069, end a line or turn its direction.
    const bool turns = byte(0) == 0xe2 && ((byte(1) == 0x80 && byte(2) >= 0xa8 && byte(2) <= 0xae) ||
                                           (byte(1) == 0x81 && byte(2) >= 0xa6 && byte(2) <= 0xa9));
    shown += is_c1 || turns || byte(0) < ' ' || byte(0) == 0x7f ? ' ' : text[i];
    i += turns ? 3 : is_c1 ? 2 : 1;
  }
  return shown;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::vector<std::string> split(std::string_view text, std::string_view separator) {
  std::vector<std::string> parts;
  for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    parts.emplace_back(text.substr(0, end));
    text.remove_prefix(end + separator.size());
  }
  parts.emplace_back(text);
  return parts;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (end != text.data() + text.size() || error == std::errc::invalid_argument) return std::nullopt;
  if (error == std::errc::result_out_of_range) {
    const bool tiny = lower_case(text).find("e-") != std::string::npos;
    return tiny ? std::optional(0.0) : std::nullopt;
  }
  return std::isnan(value) ? std::numeric_limits<double>::quiet_NaN() : value;
}

std::string did_you_mean(std::string_view word, std::span<const std::string> candidates) {
  if (word.size() > 100) return {};
  const std::string* best = nullptr;
  std::size_t fewest = (count_characters(word) + 1) / 3 + 1;
  for (const std::string& candidate : candidates) {
    if (candidate.size() > word.size() + fewest) continue;
    const std::size_t edits = edit_distance(lower_case(word), lower_case(candidate));
    if (edits < fewest && candidate != word) {
      fewest = edits;
      best = &candidate;
    }
  }
  return best != nullptr ? fmt::format("did you mean '{}'?", *best) : "";
}

std::string suggest(std::string_view word, std::span<const std::string> candidates,
                    std::string_view introduction) {
  if (std::string nearest = did_you_mean(word, candidates); !nearest.empty() || candidates.empty())
    return nearest;
  const auto shown = candidates.first(std::min<std::size_t>(candidates.size(), 16));
  return fmt::format("{} {}{}", introduction, fmt::join(shown, ", "),
                     shown.size() < candidates.size() ? ", …" : "");
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace hunch
