// Folds labels with small tables of the Unicode standard's facts, and looks for an order in their names.
#include "compiler/source/labels.hpp"

#include <algorithm>
#include <array>
#include <boost/locale/encoding_utf.hpp>

#include "compiler/source/text.hpp"

namespace hunch {
namespace {

/// Capitals, and how far on their small letters lie. With a shift of 1 the two alternate.
struct Capitals {
  char32_t first, last;
  int shift;
};
constexpr auto capitals = std::to_array<Capitals>(
    {{'A', 'Z', 32},     {0xc0, 0xd6, 32},   {0xd8, 0xde, 32},     {0x100, 0x12e, 1},
     {0x132, 0x136, 1},  {0x139, 0x147, 1},  {0x14a, 0x176, 1},    {0x178, 0x178, -121},
     {0x179, 0x17d, 1},  {0x182, 0x184, 1},  {0x189, 0x18a, 205},  {0x18f, 0x18f, 202},
     {0x1a0, 0x1a4, 1},  {0x1af, 0x1af, 1},  {0x1b1, 0x1b2, 217},  {0x1b3, 0x1b5, 1},
     {0x1cb, 0x1db, 1},  {0x1de, 0x1ee, 1},  {0x1f2, 0x1f4, 1},    {0x1f8, 0x21e, 1},
     {0x222, 0x232, 1},  {0x246, 0x24e, 1},  {0x370, 0x372, 1},    {0x386, 0x386, 38},
     {0x388, 0x38a, 37}, {0x38c, 0x38c, 64}, {0x38e, 0x38f, 63},   {0x391, 0x3a1, 32},
     {0x3a3, 0x3ab, 32}, {0x3d8, 0x3ee, 1},  {0x3fd, 0x3ff, -130}, {0x400, 0x40f, 80},
     {0x410, 0x42f, 32}, {0x460, 0x480, 1},  {0x48a, 0x4be, 1},    {0x4c0, 0x4c0, 15},
     {0x4c1, 0x4cd, 1},  {0x4d0, 0x4fe, 1},  {0x1e00, 0x1e94, 1},  {0x1ea0, 0x1efe, 1}});

/// Small letters that are another with a mark after it.
struct Marked {
  char32_t mark;
  std::u32string_view letters, bases;
};
constexpr auto marked = std::to_array<Marked>({
    {0x300, U"àèìòùǜǹѐѝḕṑẁầằềồờừỳ", U"aeiouünеиēōwâăêôơưy"},
    {0x301, U"áéíóúýćĺńŕśźǘǵǻǽǿΐάέήίΰό", U"aeiouyclnrszügåæøϊαεηιϋο"},
    {0x301, U"ύώϓѓќḉḗḯḱḿṍṓṕṹẃấắếốớứ", U"υωϒгкçēïkmõōpũwâăêôơư"},
    {0x302, U"âêîôûĉĝĥĵŝŵŷẑậệộ", U"aeioucghjswyzạẹọ"},
    {0x303, U"ãñõĩũṽẫẵẽễỗỡữỹ", U"anoiuvâăeêôơưy"},
    {0x304, U"āēīōūǖǟǡǣǭȫȭȱȳӣӯḡḹṝ", U"aeiouüäȧæǫöõȯyиуgḷṛ"},
    {0x306, U"ăĕğĭŏŭйўӂӑӗḝặ", U"aegiouиужаеȩạ"},
    {0x307, U"ċėġİżȧȯḃḋḟḣṁṅṗṙṡṥṧṩṫẇẋẏẛ", U"cegizaobdfhmnprsśšṣtwxyſ"},
    {0x308, U"äëïöüÿϊϋϔёїӓӛӝӟӥӧӫӭӱӵӹḧṏ", U"aeiouyιυϒеіаәжзиоөэучыhõ"},
    {0x308, U"ṻẅẍẗ", U"ūwxt"},
    {0x309, U"ảẩẳẻểỉỏổởủửỷ", U"aâăeêioôơuưy"},
    {0x30a, U"åůẘẙ", U"auwy"},
    {0x30b, U"őűӳ", U"ouу"},
    {0x30c, U"čďěľňřšťžǎǐǒǔǚǧǩǯǰȟ", U"cdelnrstzaiouügkʒjh"},
    {0x30f, U"ȁȅȉȍȑȕѷ", U"aeioruѵ"},
    {0x311, U"ȃȇȋȏȓȗ", U"aeioru"},
    {0x31b, U"ơư", U"ou"},
    {0x323, U"ḅḍḥḳḷṃṇṛṣṭṿẉẓạẹịọợụựỵ", U"bdhklmnrstvwzaeioơuưy"},
    {0x324, U"ṳ", U"u"},
    {0x325, U"ḁ", U"a"},
    {0x326, U"șț", U"st"},
    {0x327, U"çģķļņŗşţȩḑḩ", U"cgklnrstedh"},
    {0x328, U"ąęįųǫ", U"aeiuo"},
    {0x32d, U"ḓḙḽṋṱṷ", U"delntu"},
    {0x32e, U"ḫ", U"h"},
    {0x330, U"ḛḭṵ", U"eiu"},
    {0x331, U"ḇḏḵḻṉṟṯẕẖ", U"bdklnrtzh"},
    {0x3099, U"がぎぐげござじずぜぞだぢづでどばびぶべぼゔゞガギ",
     U"かきくけこさしすせそたちつてとはひふへほうゝカキ"},
    {0x3099, U"グゲゴザジズゼゾダヂヅデドバビブベボヴヷヸヹヺヾ",
     U"クケコサシスセソタチツテトハヒフヘホウワヰヱヲヽ"},
    {0x309a, U"ぱぴぷぺぽパピプペポ", U"はひふへほハヒフヘホ"},
});

bool is_gap(char32_t c) {
  constexpr std::u32string_view others =
      U"\u0085\u00a0\u00ad\u1680\u2028\u2029\u202f\u205f\u2060\u3000\ufeff";
  return c <= ' ' || (c >= 0x2000 && c <= 0x200f) || others.find(c) != std::u32string_view::npos;
}

bool is_mark(char32_t c) { return c >= 0x300 && c < 0x370; }

char32_t small_letter(char32_t c) {
  // The micro, ohm, kelvin and angstrom signs, and the final sigma.
  constexpr std::u32string_view signs = U"\u00b5\u2126\u212a\u212b\u03c2";
  constexpr std::u32string_view letters = U"\u03bc\u03c9k\u00e5\u03c3";
  if (const std::size_t at = signs.find(c); at != std::u32string_view::npos) return letters[at];
  if (c >= 0xff01 && c <= 0xff5e) c -= 0xff01 - '!';
  for (const auto& [first, last, shift] : capitals) {
    if (c >= first && c <= last && (shift != 1 || (c - first) % 2 == 0))
      return static_cast<char32_t>(static_cast<int>(c) + shift);
  }
  return c;
}

void append_parts(std::u32string& out, char32_t c) {
  if (c >= 0xac00 && c <= 0xd7a3) {  // a Hangul syllable: one of 19 leads, 21 vowels and 27 tails or none
    const char32_t index = c - 0xac00;
    out += {0x1100 + index / (21 * 28), 0x1161 + index / 28 % 21};
    if (index % 28 != 0) out.push_back(0x11a7 + index % 28);
    return;
  }
  for (const auto& [mark, letters, bases] : c < 0x80 ? std::span<const Marked>() : marked) {
    if (const std::size_t at = letters.find(c); at != std::u32string_view::npos) {
      append_parts(out, bases[at]);
      out += mark;
      return;
    }
  }
  out += c;
}

/// "week 3, day 10" gives 3 and 10.
std::vector<double> numbers_in(std::string_view label) {
  std::vector<double> numbers;
  bool within = false;
  for (const char c : label) {
    const bool is_digit = c >= '0' && c <= '9';
    if (is_digit && !within) numbers.push_back(0);
    if (is_digit) numbers.back() = 10 * numbers.back() + (c - '0');
    within = is_digit;
  }
  return numbers;
}

bool counts_on(std::string_view before, std::string_view after) {
  if (parse_number(before) && parse_number(after)) return true;
  const auto stem = [](std::string_view label) { return label.substr(0, label.find_first_of("0123456789")); };
  return stem(before) == stem(after) && numbers_in(before) < numbers_in(after);
}

}  // namespace

std::string folded_label(std::string_view label) {
  std::u32string parts;
  for (const char32_t c :
       boost::locale::conv::utf_to_utf<char32_t>(label.data(), label.data() + label.size())) {
    if (c == 0xdf || c == 0x130)  // the sharp s, and the capital I with a dot
      parts += c == 0xdf ? U"ss" : U"i\u0307";
    else if (!is_gap(c))
      append_parts(parts, small_letter(c));
  }
  // The marks on one letter may come in any order.
  for (auto first = parts.begin(); first != parts.end();) {
    const auto end = std::find_if_not(first + 1, parts.end(), is_mark);
    std::sort(first + 1, end);
    first = end;
  }
  return boost::locale::conv::utf_to_utf<char>(parts);
}

bool is_evident_order(std::span<const std::string> labels) {
  if (labels.size() < 2) return true;
  const std::string first = lower_case(labels[0]);
  const std::string second = lower_case(labels[1]);
  if (labels.size() == 2 && ((first == "no" && second == "yes") || (first == "false" && second == "true")))
    return true;
  bool numbered = true;
  bool lettered = first.ends_with('a');
  for (std::size_t i = 1; i < labels.size() && (numbered || lettered); ++i) {
    numbered = numbered && counts_on(labels[i - 1], labels[i]);
    lettered = lettered && i < 26 &&
               lower_case(labels[i]) == first.substr(0, first.size() - 1) + static_cast<char>('a' + i);
  }
  return numbered || lettered;
}

}  // namespace hunch
