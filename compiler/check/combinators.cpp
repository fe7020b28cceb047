// Checks the calls that make a distribution of others, or of a structure: a chain or a graph.
#include <fmt/format.h>

#include <algorithm>

#include "compiler/check/checker.hpp"

namespace hunch::check {
namespace {

bool names_argument(const syntax::Expr& call, std::string_view name) {
  return std::ranges::any_of(call.operands, [&](const syntax::Expr& argument) {
    return argument.kind == syntax::Expr::Kind::named && argument.name.text == name;
  });
}

std::string subject_in(const syntax::Expr& call, std::string_view parameter) {
  return fmt::format("'{}' of {}", parameter, call.name.text);
}

}  // namespace

ir::Expr Checker::combine(ir::Combine how, const syntax::Expr& expr) {
  switch (how) {
    case ir::Combine::markov_chain: return markov_chain(expr);
    case ir::Combine::icar: return icar(expr);
    case ir::Combine::mixture: return mixture(expr);
    case ir::Combine::zero_inflated:
    case ir::Combine::hurdle: return extra_zeros(how, expr);
    case ir::Combine::weighted: return wrapped(how, expr, {{"weights", Kind::real, std::nullopt}});
    default: break;
  }
  if (how == ir::Combine::censored && (names_argument(expr, "left") || names_argument(expr, "right"))) {
    if (names_argument(expr, "lower") || names_argument(expr, "upper"))
      throw Fault(expr.where, "censored takes bounds or indicators, but not both",
                  "record a value at a bound as that bound, and mark it in 'left' or 'right'");
    return wrapped(ir::Combine::partly_censored, expr,
                   {{"left", Kind::boolean, 0}, {"right", Kind::boolean, 0}});
  }
  return wrapped(how, expr, {{"lower", Kind::real, -infinity}, {"upper", Kind::real, infinity}});
}

ir::Expr Checker::markov_chain(const syntax::Expr& expr) {
  const auto written = match_arguments(expr, {"initial", "transition"});
  ir::Expr initial = expression(*written[0]);
  ir::Expr transition = expression(*written[1]);
  require_fits(initial, {Kind::real, 1}, subject_in(expr, "initial"), false);
  require_fits(transition, {Kind::real, 2}, subject_in(expr, "transition"), false);
  return make(ir::Combine::markov_chain, {Kind::state, 1, ir::none, Type::Form::law, 1}, expr.where,
              std::move(initial), std::move(transition));
}

ir::Expr Checker::icar(const syntax::Expr& expr) {
  const std::vector<std::string> names{"from", "to", "sd"};
  const auto written = match_arguments(expr, names, 1);
  ir::Expr result = make(ir::Combine::icar, {Kind::real, 1, ir::none, Type::Form::law, 1}, expr.where);
  for (const std::size_t end : {0, 1}) {
    const ir::Expr& nodes = result.operands.emplace_back(expression(*written[end]));
    if (nodes.type != Type{Kind::state, 1, nodes.type.enumeration})
      require_fits(nodes, {Kind::integer, 1}, subject_in(expr, names[end]), false);
  }
  result.operands.push_back(written[2] != nullptr ? expression(*written[2]) : constant(1, {}, expr.where));
  take_argument(result.operands.back(), subject_in(expr, "sd"), {}, result.type);
  return result;
}

ir::Expr Checker::mixture(const syntax::Expr& expr) {
  const auto written = match_arguments(expr, {"weights", "components"});
  ir::Expr weights = expression(*written[0]);
  ir::Expr components = expression(*written[1]);
  if (!weights.type.is_number() || weights.type.rank == 0)
    throw mismatch(weights, subject_in(expr, "weights"), "a vector");
  if (components.type.form != Type::Form::law_list)
    throw mismatch(components, subject_in(expr, "components"), "a list of distributions");
  Type type = components.type;
  type.form = Type::Form::law;
  type.rank = std::max(type.rank, weights.type.rank - 1 + type.outcome_rank);
  return make(ir::Combine::mixture, type, expr.where, std::move(weights), std::move(components));
}

/// The probability of a zero becomes a Bernoulli law, in the form that the call names.
ir::Expr Checker::extra_zeros(ir::Combine how, const syntax::Expr& expr) {
  const std::vector<stdlib::Form>& forms = stdlib::find_family("bernoulli")->forms;
  const stdlib::Form& gate = names_argument(expr, "logit") ? forms.back() : forms.front();
  ir::Expr result = wrapped(how, expr, {{gate.arguments[0].parameter.name, Kind::real, std::nullopt}});
  if (result.type.kind == Kind::state) result.type.kind = Kind::integer;
  ir::Expr& chance = result.operands.back();
  const Type type{Kind::boolean, chance.type.rank, ir::none, Type::Form::law};
  const Span where = chance.where;
  chance = make(ir::Law{gate.distribution}, type, where, std::move(chance));
  return result;
}

ir::Expr Checker::wrapped(ir::Combine how, const syntax::Expr& expr, const std::vector<OwnParameter>& own) {
  std::vector<std::string> names{"distribution"};
  for (const OwnParameter& parameter : own) names.emplace_back(parameter.name);
  const auto written = match_arguments(expr, names, own.back().otherwise ? own.size() : 0);
  ir::Expr inner = expression(*written[0]);
  require_law(inner, fmt::format("the first argument of {}", expr.name.text));
  const Type type = inner.type;
  ir::Expr result = make(how, type, expr.where, std::move(inner));
  for (const auto& [name, kind, otherwise] : own) {
    const syntax::Expr* given = written[result.operands.size()];
    result.operands.push_back(given != nullptr ? expression(*given)
                                               : constant(*otherwise, {kind}, expr.where));
    take_argument(result.operands.back(), subject_in(expr, name), {kind}, result.type);
  }
  return result;
}

}  // namespace hunch::check
