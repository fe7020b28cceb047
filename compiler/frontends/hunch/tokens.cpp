// Matches names, numbers and keywords, and builds the nodes of the tree.
#include "compiler/frontends/hunch/tokens.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "compiler/source/text.hpp"
#include "stdlib/base/constants.hpp"

namespace hunch::syntax {
namespace {

constexpr int tallest_expression = 1000;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' ||
         static_cast<unsigned char>(c) >= 0x80;
}

bool is_reserved(std::string_view word) {
  static constexpr std::array<std::string_view, 12> reserved{
      "if", "else", "for", "in", "while", "fn", "return", "let", "var", "given", "true", "false"};
  return std::find(reserved.begin(), reserved.end(), word) != reserved.end();
}

bool is_comparison(std::string_view op) {
  return op == "<" || op == "<=" || op == ">" || op == ">=" || op == "==" || op == "!=";
}

std::size_t match_quoted(std::string_view rest, char quote) {
  return rest.starts_with(quote) ? rest.find(quote, 1) + 1 : 0;
}

/// What someone who wrote `found` after `before` on a line may have meant.
std::string hint_for(std::string_view before, std::string_view found) {
  if (found == "&" || found == "and") return "did you mean '&&'?";
  if (found == "|" || found == "or") return "did you mean '||'?";
  if (found == "*" && before.ends_with('*')) return "a power is written x^2";
  if (found == "=" && (before.ends_with('+') || before.ends_with('-'))) return "write it out: x = x + 1";
  if (found == "=") return "'==' compares two values";
  if (is_reserved(found)) return fmt::format("'{0}' is a keyword; as a name, write `{0}`", found);
  return match_word(before) == before.size() ? did_you_mean(before, statement_keywords()) : "";
}

}  // namespace

std::size_t match_word(std::string_view rest) {
  if (rest.empty() || !is_letter(rest.front())) return 0;
  return static_cast<std::size_t>(
      std::find_if(rest.begin(), rest.end(), [](char c) { return !is_letter(c) && !is_digit(c); }) -
      rest.begin());
}

std::size_t match_name(std::string_view rest) {
  if (const std::size_t quoted = match_quoted(rest, '`'); quoted > 2) return quoted;
  const std::size_t length = match_word(rest);
  return is_reserved(rest.substr(0, length)) ? 0 : length;
}

std::size_t match_number(std::string_view rest) {
  const auto at = [&](std::size_t i) { return i < rest.size() ? rest[i] : ' '; };
  const auto digits_from = [&](std::size_t i) {
    while (is_digit(at(i))) ++i;
    return i;
  };
  if (!is_digit(at(0)) && !(at(0) == '.' && is_digit(at(1)))) return 0;
  std::size_t end = digits_from(0);
  if (at(end) == '.' && at(end + 1) != '.') end = digits_from(end + 1);
  const std::size_t exponent = end + (at(end + 1) == '-' || at(end + 1) == '+' ? 2 : 1);
  return (at(end) == 'e' || at(end) == 'E') && is_digit(at(exponent)) ? digits_from(exponent) : end;
}

std::size_t match_string(std::string_view rest) { return match_quoted(rest, '"'); }

std::size_t match_symbol(std::string_view rest) {
  static constexpr std::array<std::string_view, 8> pairs{"==", "!=", "<=", ">=", "&&", "||", "..", "->"};
  return std::find(pairs.begin(), pairs.end(), rest.substr(0, 2)) != pairs.end()
             ? 2
             : std::min<std::size_t>(rest.size(), 1);
}

bool opens_statement(std::string_view rest) {
  if (rest.starts_with('[')) return false;
  const std::size_t next = rest.find_first_not_of(' ');
  return next == std::string_view::npos || std::string_view("~:=").find(rest[next]) == std::string_view::npos;
}

const std::vector<std::string>& statement_keywords() {
  static const std::vector<std::string> keywords{
      "enum",  "data",      "let",    "var",      "param", "observe",     "propose",
      "move",  "condition", "factor", "minimize", "infer", "if",          "for",
      "while", "fn",        "return", "import",   "query", "distribution"};
  return keywords;
}

Expr literal(const Name& token) {
  Expr expr{.kind = Expr::Kind::boolean,
            .where = token.where,
            .name = token,
            .number = token.text == "true" ? 1.0 : 0.0};
  if (is_letter(token.text.front())) return expr;
  const bool whole = std::all_of(token.text.begin(), token.text.end(), is_digit);
  const std::optional<double> value = parse_number(token.text);
  if (!value) throw Fault(token.where, "this number is too large for a real");
  if (whole && *value > largest_int) {
    throw Fault(token.where, "this number is too large for an int, which ends at 2^53 - 1",
                fmt::format("as a real, write {}.0", token.text));
  }
  expr.kind = whole ? Expr::Kind::integer : Expr::Kind::real;
  expr.number = *value;
  return expr;
}

Expr name_node(const Name& name) { return {.kind = Expr::Kind::name, .where = name.where, .name = name}; }

Expr node(Expr::Kind kind, Name name, Expr first) {
  Expr parent{.kind = kind, .where = first.where, .name = std::move(name)};
  parent.where.begin = std::min(parent.where.begin, parent.name.where.begin);
  parent.where.end = std::max(parent.where.end, parent.name.where.end);
  append(parent, std::move(first));
  return parent;
}

void append(Expr& parent, Expr operand) {
  parent.where.end = std::max(parent.where.end, operand.where.end);
  parent.height = std::max(parent.height, operand.height + 1);
  if (parent.height > tallest_expression)
    throw Fault(operand.where, "this expression is too long", "name some of its parts with 'let'");
  parent.operands.push_back(std::move(operand));
}

Expr binary(Expr left, const Name& op) {
  if (is_comparison(op.text) && left.kind == Expr::Kind::binary && is_comparison(left.name.text) &&
      !left.parenthesised) {
    throw Fault(op.where, "comparisons do not chain", "write a < b && b < c");
  }
  return node(Expr::Kind::binary, op, std::move(left));
}

Fault unexpected(std::string_view text, Span at, std::string_view expected) {
  const std::size_t begin = std::min(text.find_first_not_of(' ', at.begin), text.size());
  const std::string_view rest = text.substr(begin);
  const std::string_view found =
      rest.substr(0, std::max({match_word(rest), match_name(rest), match_number(rest), match_string(rest),
                               match_symbol(rest)}));
  if (found.empty() || found == "\n") {
    const std::size_t end = text.find_last_not_of(" \n", begin) + 1;
    at.begin = at.end = static_cast<std::uint32_t>(end);
    Fault fault(at,
                fmt::format("expected {}, but the {} ends here", expected, found.empty() ? "text" : "line"));
    fault.text_ended = found.empty();
    return fault;
  }
  const std::string_view before = text.substr(0, begin);
  at.begin = static_cast<std::uint32_t>(begin);
  at.end = static_cast<std::uint32_t>(begin + found.size());
  return {at, fmt::format("expected {}, but found '{}'", expected, found),
          hint_for(trimmed(before.substr(before.find_last_of("\n;{") + 1)), found)};
}

}  // namespace hunch::syntax
