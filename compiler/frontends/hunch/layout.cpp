// A scan of the text before the grammar sees it, for comments, brackets and stray characters.
#include "compiler/frontends/hunch/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "compiler/source/fault.hpp"
#include "compiler/source/text.hpp"

namespace hunch::syntax {
namespace {

constexpr std::string_view openers = "([{";
constexpr std::string_view closers = ")]}";

bool is_wide_space(char32_t c) {
  return c == 0xa0 || (c >= 0x2000 && c <= 0x200b) || c == 0x202f || c == 0x3000;
}

/// Punctuation and symbols. Every other character beyond ASCII counts as a letter.
bool is_symbol(char32_t c) {
  return (c < 0xc0 && c != U'µ') || c == U'×' || c == U'÷' || (c >= 0x2000 && c <= 0x206f) ||
         (c >= 0x2190 && c <= 0x2bff) || (c >= 0x3000 && c <= 0x303f) || (c >= 0xfe00 && c <= 0xff20) ||
         (c >= 0x1f000 && c <= 0x1ffff);
}

std::string replacement_for(char32_t c) {
  struct Lookalike {
    char32_t written;
    std::string_view meant;
  };
  static constexpr std::array<Lookalike, 12> lookalikes{{{U'−', "-"},
                                                         {U'–', "-"},
                                                         {U'×', "*"},
                                                         {U'·', "*"},
                                                         {U'≤', "<="},
                                                         {U'≥', ">="},
                                                         {U'≠', "!="},
                                                         {U'∼', "~"},
                                                         {U'²', "^2"},
                                                         {U'“', "\""},
                                                         {U'”', "\""},
                                                         {U'#', "//"}}};
  for (const auto& [written, meant] : lookalikes) {
    if (written == c) return fmt::format("did you mean '{}'?", meant);
  }
  return {};
}

class Scanner {
 public:
  Scanner(std::string_view text, std::uint32_t file) : text_(text), file_(file) {}

  std::string run() && {
    while (at_ < text_.size()) step();
    if (!open_.empty()) throw never_closed(open_.back(), 1, true);
    return std::move(text_);
  }

 private:
  void step() {
    const std::string_view rest = std::string_view(text_).substr(at_);
    const char c = rest.front();
    if (rest.starts_with("//")) return blank_to(std::min(text_.find('\n', at_), text_.size()));
    if (rest.starts_with("/*")) {
      const std::size_t end = text_.find("*/", at_ + 2);
      if (end == std::string::npos) throw never_closed(at_, 2, true);
      return blank_to(end + 2);
    }
    if (c == '"' || c == '`') {
      const std::size_t end = text_.find_first_of(std::string{c, '\n'}, at_ + 1);
      if (end == std::string::npos || text_[end] != c) throw never_closed(at_, 1);
      at_ = end + 1;
      return;
    }
    if (c == '\n' || c == '\t' || c == '\f') return blank_to(at_ + 1);
    if (openers.find(c) != std::string_view::npos) open_.push_back(at_);
    if (closers.find(c) != std::string_view::npos) close(c);
    std::size_t next = at_;
    const char32_t character = next_character(text_, next);
    if (is_wide_space(character)) return blank_to(next);
    if (character < ' ' || character == '#' || (character > '~' && is_symbol(character))) {
      const std::string shown = character < ' ' ? fmt::format("U+{:04X}", static_cast<unsigned>(character))
                                                : "'" + text_.substr(at_, next - at_) + "'";
      throw Fault(span(at_, next - at_), fmt::format("the character {} has no meaning here", shown),
                  replacement_for(character));
    }
    at_ = next;
  }

  void close(char closer) {
    if (open_.empty()) throw Fault(span(at_, 1), fmt::format("this '{}' closes nothing", closer));
    if (openers.find(text_[open_.back()]) != closers.find(closer)) throw never_closed(open_.back(), 1);
    open_.pop_back();
  }

  void blank_to(std::size_t end) {
    const bool keep_lines = open_.empty() || text_[open_.back()] == '{';
    for (; at_ < end; ++at_) {
      if (text_[at_] != '\n' || !keep_lines) text_[at_] = ' ';
    }
  }

  Span span(std::size_t at, std::size_t length) const {
    return {file_, static_cast<std::uint32_t>(at), static_cast<std::uint32_t>(at + length)};
  }
  Fault never_closed(std::size_t at, std::size_t length, bool text_ended = false) const {
    Fault fault(span(at, length), fmt::format("this '{}' is never closed", text_.substr(at, length)));
    fault.text_ended = text_ended;
    return fault;
  }

  std::string text_;
  std::uint32_t file_;
  std::size_t at_ = 0;
  std::vector<std::size_t> open_;
};

}  // namespace

std::string blank_layout(std::string_view text, std::uint32_t file) { return Scanner(text, file).run(); }

}  // namespace hunch::syntax
