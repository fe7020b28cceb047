// The Spirit X3 grammar of statements.
#include "compiler/frontends/hunch/parse.hpp"

#include "compiler/frontends/hunch/expression_grammar.hpp"
#include "compiler/frontends/hunch/layout.hpp"

namespace hunch::syntax {
namespace grammar {

using S = Statement;

constexpr x3::rule<class TypeTag, Type> type = "a type";
constexpr x3::rule<class ParameterTag, Parameter> parameter = "a name";
constexpr x3::rule<class QueryTag, Query> query = "an expression";
constexpr x3::rule<class QueriesTag, std::vector<Query>> queries = "an expression";
constexpr x3::rule<class DeclarationTag, S> declaration = "a declaration";
constexpr x3::rule<class EvidenceTag, S> evidence = "a statement";
constexpr x3::rule<class BranchTag, S> branch = "'if'";
constexpr x3::rule<class ControlTag, S> control = "a statement";
constexpr x3::rule<class PlainTag, S> plain = "a statement";
constexpr x3::rule<class StatementTag, S> statement = "a statement";
constexpr x3::rule<class StatementsTag, Block> statements = "a statement";
constexpr x3::rule<class BlockTag, Block> block = "'{'";

std::size_t match_keyword(std::string_view rest) {
  const std::size_t length = match_word(rest);
  return opens_statement(rest.substr(length)) ? length : 0;
}

constexpr auto keyword(std::string_view spelling, S::Kind kind) {
  return Token(match_keyword,
               spelling)[act([kind](S& s, Name&& token) { s = {.kind = kind, .where = token.where}; })];
}
constexpr auto sign(std::string_view spelling, S::Kind kind, std::string_view description = {}) {
  return symbol(spelling, description)[act([kind](S& s, Name&& /*token*/) { s.kind = kind; })];
}

const auto comma = ',' >> more;
const auto named = need(name[into(&S::name)]);
const auto typed = more >> need(type[into(&S::type)]);
const auto target = need(expression[into(&S::target)]);
const auto value = more >> need(expression[act([](S& s, Expr&& expr) {
                     s.where.end = expr.where.end;
                     s.value = std::move(expr);
                   })]);
const auto body = more >> need(block[into(&S::body)]);
const auto parameters = more >> -(parameter[onto(&S::parameters)] % (more >> comma) >> more >> -comma);

const auto type_def = name[into(&Type::element)] >> -('[' >> need(expression[onto(&Type::extents)]) % ',' >>
                                                      need(symbol("]", "',' or ']'")));
const auto parameter_def = name[into(&Parameter::name)] >> -(':' >> need(type[into(&Parameter::type)]));
const auto query_def = -(&(name >> symbol("=")) >> name[into(&Query::label)] >> symbol("=") >> more) >>
                       need(expression[into(&Query::value)]) >>
                       -(word("given") >> more >> need(expression[into(&Query::given)]));
const auto queries_def = query[collect] % comma;

const auto declaration_def =
    (keyword("enum", S::Kind::enumeration) >> named >> more >> need(symbol("{")) >> parameters >>
     need(symbol("}", "',' or '}'"))) |
    (keyword("data", S::Kind::data) >> named >> need(symbol(":", "':' and a type")) >> typed >>
     -(symbol("=") >> value)) |
    ((keyword("let", S::Kind::let) | keyword("var", S::Kind::var) | keyword("param", S::Kind::param)) >>
     named >> -(':' >> typed) >> need(symbol("=")) >> value) |
    ((keyword("fn", S::Kind::function) | keyword("distribution", S::Kind::distribution)) >> named >>
     need(symbol("(")) >> parameters >> need(symbol(")", "',' or ')'")) >> -(symbol("->") >> typed) >> body) |
    (keyword("import", S::Kind::import) >>
     need(Token(match_string, "", "a file name in double quotes")[into(&S::name)]));

const auto evidence_def =
    (keyword("observe", S::Kind::observe) >> target >>
     (sign("=", S::Kind::clamp) | need(sign("~", S::Kind::observe, "'~' or '='"))) >> value) |
    ((keyword("propose", S::Kind::propose) | keyword("move", S::Kind::move)) >> target >> need(symbol("~")) >>
     value) |
    ((keyword("condition", S::Kind::condition) | keyword("factor", S::Kind::factor) |
      keyword("minimize", S::Kind::minimize) | keyword("infer", S::Kind::infer)) >>
     value) |
    (keyword("query", S::Kind::query) >> queries[into(&S::queries)]);

const auto branch_def = Nested(
    keyword("if", S::Kind::if_) >> value >> body >>
    -(more >> word("else") >> more >> (branch[onto(&S::otherwise)] | need(block[into(&S::otherwise)]))));

const auto control_def = branch[keep] |
                         (keyword("for", S::Kind::for_) >> named >> need(word("in")) >> value >> body) |
                         (keyword("while", S::Kind::while_) >> value >> body) |
                         (keyword("return", S::Kind::return_) >> -expression[into(&S::value)]);

const auto plain_def = expression[act([](S& s, Expr&& expr) {
                         s = {.where = expr.where};
                         s.target = std::move(expr);
                       })] >>
                       -(sign(":", S::Kind::declare) >> typed) >>
                       -((sign("~", S::Kind::draw) | sign("=", S::Kind::assign)) >> value);

const auto statement_def = declaration[keep] | evidence[keep] | control[keep] | plain[keep];

const auto separators = *(x3::lit('\n') | ';');
const auto statement_end = x3::eoi | &x3::lit('}') | need(symbol("\n ;", "the end of the statement"));
const auto statements_def = separators >>
                            *(!(x3::eoi | '}') >> need(statement[collect]) >> statement_end >> separators);
const auto block_def = Nested('{' >> statements[keep] >> need(symbol("}")));

BOOST_SPIRIT_DEFINE(type, parameter, query, queries, declaration, evidence, branch, control, plain, statement,
                    statements, block)

template <class Result, class Rule>
Result run(const Rule& rule, std::string_view source, std::uint32_t file) {
  const std::string text = blank_layout(source, file);
  const char* first = text.data();
  const char* last = first + text.size();
  Input input{text, file};
  Result result;
  try {
    x3::phrase_parse(first, last, x3::with<Input>(input)[rule], x3::lit(' '), result);
  } catch (const x3::expectation_failure<const char*>& failure) {
    throw unexpected(text, input.span(failure.where()), failure.which());
  }
  if (first != last) throw unexpected(text, input.span(first), "the end of the text");
  return result;
}

}  // namespace grammar

Block parse_program(std::string_view text, std::uint32_t file) {
  return grammar::run<Block>(grammar::statements, text, file);
}

std::vector<Query> parse_queries(std::string_view text, std::uint32_t file) {
  return grammar::run<std::vector<Query>>(grammar::queries, text, file);
}

}  // namespace hunch::syntax
