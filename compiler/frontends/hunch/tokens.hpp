// The tokens of Hunch.
#pragma once

#include <string_view>

#include "compiler/frontends/hunch/tree.hpp"

/// The words of the language. Each `match_` function gives the length of the token that `rest` starts with,
/// or 0.
namespace hunch::syntax {

std::size_t match_word(std::string_view rest);
/// A word that is not reserved, or anything in backticks.
std::size_t match_name(std::string_view rest);
std::size_t match_number(std::string_view rest);
std::size_t match_string(std::string_view rest);
/// The longest operator, or one other character.
std::size_t match_symbol(std::string_view rest);

/// Whether a keyword followed by `rest` opens a statement, rather than names a variable: `factor x`, `factor
/// ~ d`.
bool opens_statement(std::string_view rest);
/// The words that open statements, for "did you mean".
const std::vector<std::string>& statement_keywords();

// Nodes from their parts.
Expr literal(const Name& token);
Expr name_node(const Name& name);
Expr node(Expr::Kind kind, Name name, Expr first);
void append(Expr& parent, Expr operand);
Expr binary(Expr left, const Name& op);

/// The fault of finding `text[offset…]` where `expected` should stand.
Fault unexpected(std::string_view text, Span at, std::string_view expected);

}  // namespace hunch::syntax
