// The Spirit X3 grammar of expressions.
#include "compiler/frontends/hunch/expression_grammar.hpp"

namespace hunch::syntax::grammar {

using Kind = Expr::Kind;
constexpr auto an_expression = "an expression";

constexpr x3::rule<class ArgumentTag, Expr> argument = an_expression;
constexpr x3::rule<class ArrayTag, Expr> array = an_expression;
constexpr x3::rule<class PrimaryTag, Expr> primary = an_expression;
constexpr x3::rule<class PostfixTag, Expr> postfix = an_expression;
constexpr x3::rule<class UnaryTag, Expr> unary = an_expression;
constexpr x3::rule<class ProductTag, Expr> product = an_expression;
constexpr x3::rule<class SumTag, Expr> sum = an_expression;
constexpr x3::rule<class RangeTag, Expr> range = an_expression;
constexpr x3::rule<class ComparisonTag, Expr> comparison = an_expression;
constexpr x3::rule<class ConjunctionTag, Expr> conjunction = an_expression;
constexpr x3::rule<class DisjunctionTag, Expr> disjunction = an_expression;

constexpr auto start(Kind kind) {
  return act([kind](Expr& expr, Name&& token) {
    expr = name_node(token);
    expr.kind = kind;
  });
}
/// Makes what has been read the first operand of a new node.
constexpr auto wrap(Kind kind) {
  return act([kind](Expr& expr, Name&& token) { expr = node(kind, std::move(token), std::move(expr)); });
}
constexpr auto become(Kind kind) {
  return act([kind](Expr& expr, Name&& /*token*/) { expr.kind = kind; });
}
constexpr auto operand = act([](Expr& expr, Expr&& part) { append(expr, std::move(part)); });
constexpr auto close = act([](Expr& expr, Name&& token) { expr.where.end = token.where.end; });
constexpr auto as_literal = act([](Expr& expr, Name&& token) { expr = literal(token); });
constexpr auto as_binary = act([](Expr& expr, Name&& op) { expr = binary(std::move(expr), op); });
constexpr auto as_group = act([](Expr& expr, Expr&& inner) {
  inner.where.begin = expr.where.begin;
  inner.parenthesised = true;
  expr = std::move(inner);
});

template <class Rule>
constexpr auto chain(const Rule& tighter, std::string_view operators) {
  return tighter[keep] >> *(symbol(operators)[as_binary] >> more >> need(tighter[operand]));
}

const auto argument_def =
    (&(name >> symbol("=")) >> name[start(Kind::named)] >> symbol("=") >> need(expression[operand])) |
    expression[keep];

const auto array_def = symbol("[")[start(Kind::array)] >>
                       -(expression[operand] >>
                         ((word("for")[become(Kind::comprehension)] >> need(name[into(&Expr::name)]) >>
                           need(word("in")) >> need(expression[operand])) |
                          (*(',' >> expression[operand]) >> -x3::lit(',')))) >>
                       need(symbol("]", "',' or ']'")[close]);

const auto primary_def =
    Token(match_number, "")[as_literal] | word("true false")[as_literal] | array[keep] |
    (symbol("(")[start(Kind::name)] >> need(expression[as_group]) >> need(symbol(")")[close])) |
    (name[start(Kind::name)] >>
     -((symbol("(")[become(Kind::call)] >> -(argument[operand] % ',' >> -x3::lit(',')) >>
        need(symbol(")", "',' or ')'")[close])) |
       (symbol(".") >> need(name[wrap(Kind::member)]))));

const auto postfix_def = primary[keep] >>
                         *(symbol("[")[wrap(Kind::index)] >> need(expression[operand]) >>
                           *(',' >> need(expression[operand])) >> need(symbol("]", "',' or ']'")[close])) >>
                         -(symbol("^")[as_binary] >> more >> need(unary[operand]));

const auto unary_def =
    Nested((symbol("- !")[start(Kind::unary)] >> more >> need(unary[operand])) | postfix[keep]);
const auto product_def = chain(unary, "* / % @");
const auto sum_def = chain(product, "+ -");
const auto range_def = chain(sum, "..");
const auto comparison_def = chain(range, "< <= > >= == !=");
const auto conjunction_def = chain(comparison, "&&");
const auto disjunction_def = chain(conjunction, "||");
const auto expression_def = disjunction[keep] >>
                            -Nested(symbol("?")[wrap(Kind::conditional)] >> more >>
                                    need(expression[operand]) >> more >> need(symbol(":")) >> more >>
                                    need(expression[operand]));

BOOST_SPIRIT_DEFINE(argument, array, primary, postfix, unary, product, sum, range, comparison, conjunction,
                    disjunction, expression)
BOOST_SPIRIT_INSTANTIATE(std::remove_const_t<decltype(expression)>, const char*, Context)

}  // namespace hunch::syntax::grammar
