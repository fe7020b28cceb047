// Describes each statement of a text from its syntax tree.
#include "compiler/frontends/hunch/outline.hpp"

#include <algorithm>

#include "compiler/frontends/hunch/layout.hpp"
#include "compiler/frontends/hunch/parse.hpp"
#include "compiler/frontends/hunch/tokens.hpp"
#include "compiler/source/text.hpp"

namespace hunch::outline {
namespace {

using syntax::Expr;
using syntax::Statement;
using S = Statement::Kind;

/// The name that an expression is, or is a part of; or nothing.
std::string root_of(const Expr& expr) {
  return expr.kind == Expr::Kind::index  ? root_of(expr.operands[0])
         : expr.kind == Expr::Kind::name ? expr.name.text
                                         : "";
}

void collect(const Expr& expr, Item& item) {
  if (expr.kind == Expr::Kind::name) item.uses.push_back(expr.name.text);
  if (expr.kind == Expr::Kind::call) item.uses.push_back(expr.name.text + "()");
  for (const Expr& operand : expr.operands) collect(operand, item);
}

void collect(const std::optional<syntax::Type>& type, Item& item) {
  if (!type) return;
  item.uses.push_back(type->element.text);
  for (const Expr& extent : type->extents) collect(extent, item);
}

/// Local names count too, which can only make statements seem more dependent than they are.
void collect(const Statement& statement, Item& item) {
  collect(statement.type, item);
  if (statement.target) collect(*statement.target, item);
  if (statement.value) collect(*statement.value, item);
  if (statement.kind == S::draw || statement.kind == S::assign || statement.kind == S::observe)
    item.changes.push_back(root_of(*statement.target));
  for (const syntax::Parameter& parameter : statement.parameters) collect(parameter.type, item);
  for (const syntax::Query& query : statement.queries) {
    collect(query.value, item);
    if (query.given) collect(*query.given, item);
  }
  for (const Statement& inner : statement.body) collect(inner, item);
  for (const Statement& inner : statement.otherwise) collect(inner, item);
}

std::string without_blanks(std::string_view text) {
  std::string packed(text);
  std::erase_if(packed, [](char c) { return c == ' ' || c == '\n'; });
  return packed;
}

/// `code` is the text up to the end of the statement, with its comments blanked.
Item describe(const Statement& statement, std::string_view code) {
  Item item;
  collect(statement, item);
  std::erase(item.changes, "");
  const auto define = [&](const std::string& name) { item.defines.push_back(item.subject = name); };
  const auto about_target = [&](const std::string& verb) {
    const Span where = statement.target->where;
    if (!root_of(*statement.target).empty())
      item.subject = verb + without_blanks(code.substr(where.begin, where.end - where.begin));
  };
  switch (statement.kind) {
    case S::enumeration:
      define(statement.name.text);
      for (const syntax::Parameter& state : statement.parameters) item.defines.push_back(state.name.text);
      break;
    case S::data:
      item.kind = Item::Kind::data;
      item.core = trimmed(
          code.substr(0, statement.value ? code.rfind('=', statement.value->where.begin) : code.size())
              .substr(statement.where.begin));
      define(statement.name.text);
      for (const Expr& extent : statement.type->extents) {
        if (extent.kind == Expr::Kind::name) item.changes.push_back(extent.name.text);
      }
      break;
    case S::let:
    case S::var:
    case S::param: define(statement.name.text); break;
    case S::function:
    case S::distribution: define(statement.name.text + "()"); break;
    case S::declare:
    case S::draw:
    case S::assign:
      if (statement.target->kind == Expr::Kind::name && (statement.type || statement.kind == S::draw))
        define(statement.target->name.text);
      else if (statement.kind == S::draw)
        about_target("draw ");
      break;
    case S::observe:
    case S::clamp: about_target("observe "); break;
    case S::propose: about_target("propose "); break;
    case S::move: about_target("move "); break;
    case S::minimize: item.subject = "minimize "; break;
    case S::infer: item = {.kind = Item::Kind::method, .subject = "infer "}; break;
    case S::import:
      item = {.kind = Item::Kind::import,
              .subject = "import " + statement.name.text,
              .core = statement.name.text};
      break;
    case S::query:
      item.kind = Item::Kind::query;
      item.core = trimmed(code.substr(statement.where.begin + std::string_view("query").size()));
      item.subject = "query " + (statement.queries.size() == 1 && !statement.queries[0].label.text.empty()
                                     ? statement.queries[0].label.text
                                     : without_blanks(item.core));
      break;
    case S::if_: item.kind = Item::Kind::branch; break;
    case S::expression: item.kind = Item::Kind::question; break;
    default: break;
  }
  return item;
}

std::vector<Item> statements_of(std::string_view text, std::uint32_t file) {
  const syntax::Block block = syntax::parse_program(text, file);
  const std::string code = syntax::blank_layout(text, file);
  std::vector<Item> items;
  for (std::size_t i = 0, start = 0; i < block.size(); ++i) {
    // An expression starts after its opening parentheses.
    std::size_t end =
        code.find_last_not_of(" \n;(", (i + 1 < block.size() ? block[i + 1].where.begin : code.size()) - 1) +
        1;
    Item& item = items.emplace_back(describe(block[i], std::string_view(code).substr(0, end)));
    if (const std::size_t next = text.find_first_not_of(" \t;", end);
        next < text.size() && text.substr(next).starts_with("//"))
      end = std::min(text.find('\n', next), text.size());
    start = text.find_first_not_of(" \t\n;", start);
    item.text = text.substr(start, end - start);
    start = end;
  }
  return items;
}

}  // namespace

std::vector<Item> items_of(std::string_view text, std::uint32_t file) {
  try {
    return statements_of(text, file);
  } catch (const Fault& as_statements) {
    try {
      syntax::parse_queries(text.substr(0, text.find_last_not_of(" \n") + 1), file);
    } catch (const Fault& as_queries) {
      throw Fault(as_queries.where.begin > as_statements.where.begin ? as_queries : as_statements);
    }
    return {{.kind = Item::Kind::question, .text = std::string(trimmed(text))}};
  }
}

const std::vector<std::string>& keywords() { return syntax::statement_keywords(); }

std::string quoted(std::string_view name) {
  const bool plain =
      !name.empty() && syntax::match_name(name) == name.size() &&
      std::all_of(name.begin(), name.end(), [](char c) { return static_cast<unsigned char>(c) < 0x80; });
  return plain ? std::string(name) : "`" + std::string(name) + "`";
}

}  // namespace hunch::outline
