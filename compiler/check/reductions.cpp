// A reduction is told by its node, or for a function of the prelude by what its body does.
#include "compiler/check/reductions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "compiler/ir/walk.hpp"

namespace hunch::check {
namespace {

/// Whether it folds, or in the prelude counts, the elements of something that has no axis.
bool reduces_scalar(const ir::Program& program, const ir::Expr& expr) {
  const auto* apply = expr.as<ir::Apply>();
  const bool counts = apply != nullptr && expr.where.file == ir::Program::prelude_file &&
                      apply->function->ranks[0] == stdlib::ArrayFunction::anything && expr.type.rank == 0;
  if (counts || expr.as<ir::Reduce>() != nullptr) return expr.operands[0].type.rank == 0;
  const auto* call = expr.as<ir::Call>();
  if (call == nullptr || !program.functions[call->function].in_library || expr.operands.empty() ||
      expr.operands[0].type.rank > 0 || expr.type.rank > 0)
    return false;
  bool found = false;
  ir::for_each_expression(program.functions[call->function].body,
                          [&](const ir::Expr& inner) { found = found || reduces_scalar(program, inner); });
  return found;
}

Doubt scalar_reduction(const ir::Program& program, const ir::Expr& expr) {
  const auto* fold = expr.as<ir::Reduce>();
  return {"scalar_reduction", expr.where,
          fmt::format(
              "'{}' works on the elements of an array, not across draws, and '{}' is one value",
              fold != nullptr ? fold->reduction->name : program.functions[expr.as<ir::Call>()->function].name,
              ir::brief_text(program, expr.operands[0].where)),
          "pass a whole array, or leave the call out: a query reports the mean, sd and quantiles of its "
          "draws, and --draws writes them all"};
}

}  // namespace

/// A function without types may be written for any rank. That shows if some call gives it an array; and a
/// sum or its kin, which has a value for any number of elements, is taken to be written so.
void doubt_reductions(ir::Program& program) {
  const auto place = [](const ir::Expr& expr) {
    return std::tuple(expr.where.file, expr.where.begin, expr.where.end);
  };
  std::vector<const ir::Expr*> found;
  std::set<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t>> with_arrays;
  for (const ir::Function& function : program.functions) {
    if (function.in_library) continue;
    const bool is_generic =
        std::ranges::any_of(function.parameters, [](const ir::Define& p) { return !p.extents; });
    ir::for_each_expression(function.body, [&](const ir::Expr& expr) {
      const auto* fold = expr.as<ir::Reduce>();
      if (fold == nullptr && expr.as<ir::Call>() == nullptr) return;
      if (!reduces_scalar(program, expr))
        with_arrays.insert(place(expr));
      else if (!is_generic || fold == nullptr || std::isnan(fold->reduction->identity))
        found.push_back(&expr);
    });
  }
  ir::for_each_expression(program.main, [&](const ir::Expr& expr) {
    if (reduces_scalar(program, expr)) found.push_back(&expr);
  });
  for (const ir::Expr* expr : found) {
    if (!with_arrays.contains(place(*expr))) program.doubts.add(scalar_reduction(program, *expr));
  }
}

}  // namespace hunch::check
