// Reads a number under either decimal mark.
#include "runtime/io/csv_numbers.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "compiler/source/text.hpp"

namespace hunch::io {
namespace {

/// The whole part may be in groups of three digits, set apart by the other mark, an apostrophe or a space.
std::optional<double> with_mark(std::string text, char decimal) {
  const char other = decimal == '.' ? ',' : '.';
  const std::size_t first = text.find_first_not_of("+-");
  const std::size_t end =
      std::min(text.find_first_not_of(std::string("0123456789' ") + other, first), text.size());
  if (const std::size_t gap = text.find_first_not_of("0123456789", first); gap < end) {
    if (gap == first || gap > first + 3 || text[first] == '0' || (end - gap) % 4 != 0 ||
        (end < text.size() && text[end] != decimal))
      return std::nullopt;
    const char mark = text[gap];
    for (std::size_t i = gap; i < end; ++i) {
      if ((i - gap) % 4 == 0 ? text[i] != mark : text[i] < '0') return std::nullopt;
    }
    if (std::erase(text, mark) != (end - gap) / 4) return std::nullopt;
  }
  if (text.find(other) != std::string::npos) return std::nullopt;
  std::replace(text.begin(), text.end(), decimal, '.');
  return parse_number(text);
}

}  // namespace

std::optional<Spelling> read_spelling(std::string_view text) {
  if (const std::optional<double> plain = parse_number(text)) {
    if (std::isnan(*plain)) return std::nullopt;
    const std::size_t point = text.find('.');
    if (point == std::string_view::npos) return Spelling{plain, plain};
    return Spelling{plain, point + 4 == text.size() ? with_mark(std::string(text), ',') : std::nullopt};
  }
  if (text.size() > 64 || text.find_first_of("0123456789") == std::string_view::npos) return std::nullopt;
  std::string ascii(text);
  for (const auto& [sign, replacement] : {std::pair<std::string_view, const char*>{"\u2212", "-"},
                                          {"\u00a0", " "},
                                          {"\u202f", " "},
                                          {"\u2019", "'"}}) {
    for (std::size_t at = 0; (at = ascii.find(sign)) != std::string::npos;)
      ascii.replace(at, sign.size(), replacement);
  }
  const Spelling spelling{with_mark(ascii, '.'), with_mark(ascii, ',')};
  return spelling.with_point || spelling.with_comma ? std::optional(spelling) : std::nullopt;
}

}  // namespace hunch::io
