// The parts of each kind of statement.
#include "compiler/ir/walk.hpp"

#include "compiler/source/text.hpp"
#include "stdlib/base/overloaded.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::ir {
namespace {

void descend(const Expr& expr, const std::function<void(const Expr&)>& visit) {
  Stoppable::count();
  visit(expr);
  for (const Expr& operand : expr.operands) descend(operand, visit);
}

}  // namespace

void for_each_statement(std::span<const Statement> block,
                        const std::function<void(const Statement&)>& visit) {
  for (const Statement& statement : block) {
    visit(statement);
    std::visit(Overloaded{[&](const If& s) {
                            for_each_statement(s.body, visit);
                            for_each_statement(s.otherwise, visit);
                          },
                          [&](const For& s) { for_each_statement(s.body, visit); },
                          [&](const While& s) { for_each_statement(s.body, visit); }, [](const auto&) {}},
               statement.node);
  }
}

void for_each_expression(const Block& block, const std::function<void(const Expr&)>& visit) {
  const auto take = Overloaded{[&](const Expr& expr) { descend(expr, visit); },
                               [&](const std::optional<Expr>& expr) {
                                 if (expr) descend(*expr, visit);
                               }};
  const auto all = [&](const auto&... parts) { (take(parts), ...); };
  for_each_statement(block, [&](const Statement& statement) {
    std::visit(
        Overloaded{[&](const Define& s) {
                     for (const Extent& extent : s.extents ? *s.extents : std::span<const Extent>())
                       all(extent.size);
                     all(s.value);
                   },
                   [&](const Store& s) { all(s.target, s.value); },
                   [&](const Relate& s) { all(s.target, s.value); }, [&](const Use& s) { all(s.value); },
                   [&](const If& s) { all(s.condition); }, [&](const For& s) { all(s.over); },
                   [&](const While& s) { all(s.condition); }, [&](const Return& s) { all(s.value); },
                   [&](const Query& s) { all(s.value, s.given); }},
        statement.node);
  });
}

std::string brief_text(const Program& program, Span where) {
  constexpr std::size_t longest = 40;
  const std::string_view text = program.sources.text(where);
  return text.size() <= longest ? printable(text)
                                : printable(text.substr(0, character_start(text, longest))) + "…";
}

}  // namespace hunch::ir
