// The rules for expressions, compiled apart from the grammar of statements that uses them.
#pragma once

#include "compiler/frontends/hunch/primitives.hpp"
#include "compiler/frontends/hunch/tokens.hpp"

namespace hunch::syntax::grammar {

using Skipper = x3::literal_char<boost::spirit::char_encoding::standard, x3::unused_type>;
using Context = x3::context<Input, Input, x3::phrase_parse_context<Skipper>::type>;

constexpr Token symbol(std::string_view spellings, std::string_view description = {}) {
  return {match_symbol, spellings, description};
}
constexpr Token word(std::string_view spellings) { return {match_word, spellings}; }
constexpr Token name(match_name, "", "a name");
/// Line ends that do not end the statement.
constexpr auto more = *x3::lit('\n');

constexpr x3::rule<class ExpressionTag, Expr> expression = "an expression";
BOOST_SPIRIT_DECLARE(std::remove_const_t<decltype(expression)>)

}  // namespace hunch::syntax::grammar
