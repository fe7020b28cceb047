// Which type fits which, and the type of a result.
#include <fmt/core.h>

#include <algorithm>

#include "compiler/check/checker.hpp"

namespace hunch::check {
namespace {

bool promotes(const Type& from, const Type& to) {
  if (from.kind == Kind::state || to.kind == Kind::state)
    return from.kind == to.kind && from.enumeration == to.enumeration;
  return from.kind <= to.kind;
}

}  // namespace

Fault Checker::mismatch(const ir::Expr& expr, std::string_view subject, std::string_view expected) const {
  std::string hint;
  if (expr.type.form == Type::Form::law) hint = "draw a value from it first, with '~'";
  if (expr.type.is_value() && expr.type.kind == Kind::real &&
      expected.find("an int") != std::string_view::npos) {
    hint = "floor, ceil and round turn a real into an int";
  }
  return {expr.where, fmt::format("{} must be {}, but this is {}", subject, expected, describe(expr.type)),
          hint};
}

void Checker::require_value(const ir::Expr& expr, std::string_view subject) const {
  if (!expr.type.is_value()) throw mismatch(expr, subject, "a value");
}

void Checker::require_number(const ir::Expr& expr, std::string_view subject, Kind widest) const {
  if (!expr.type.is_number() || expr.type.kind > widest)
    throw mismatch(expr, subject, widest == Kind::real ? "a number" : describe({widest}));
}

void Checker::require_scalar(const ir::Expr& expr, Kind kind, std::string_view subject) const {
  require_number(expr, subject, kind);
  if (expr.type.rank == 0) return;
  Fault fault = mismatch(expr, subject, describe({kind}));
  if (kind == Kind::boolean) fault.hint = "all(…) and any(…) turn an array into one bool";
  throw Fault(fault);
}

void Checker::require_law(const ir::Expr& expr, std::string_view subject) const {
  if (expr.type.form != Type::Form::law) throw mismatch(expr, subject, "a distribution");
}

void Checker::require_fits(const ir::Expr& value, const Type& target, std::string_view subject,
                           bool broadcast) const {
  const bool rank_fits = broadcast ? value.type.rank <= target.rank : value.type.rank == target.rank;
  if (!value.type.is_value() || !promotes(value.type, target) || !rank_fits)
    throw mismatch(value, subject, describe(target));
}

void Checker::require_draws(const ir::Expr& law, const Type& target, std::string_view subject) const {
  require_law(law, "what follows '~'");
  const Type drawn = law.type.drawn();
  const bool kind_fits = target.kind == Kind::state ? law.type.kind == Kind::state : promotes(drawn, target);
  if (kind_fits && drawn.rank <= target.rank) return;
  throw Fault(
      law.where,
      fmt::format("{} is {}, but this distribution gives {}", subject, describe(target), describe(drawn)),
      kind_fits ? "a distribution never enlarges what it is put on" : "");
}

void Checker::require_measures(const ir::Expr& law, const ir::Expr& x) const {
  require_value(x, "the outcome");
  require_law(law, "what follows '~'");
  // As data, 0 and 1 stand for bools; and any number may be the outcome of a continuous distribution.
  if (law.type.rank > x.type.rank || x.type.kind == Kind::state) require_draws(law, x.type, "the outcome");
  if (x.type.kind == Kind::real && law.type.kind != Kind::real)
    throw mismatch(x, "the outcome of a discrete distribution", "an int or a bool");
}

Type Checker::common_type(const Type& first, const ir::Expr& second, std::string_view subject) const {
  Type type = first;
  const Type& other = second.type;
  const bool laws = first.form == Type::Form::law;
  bool fits = first.form == other.form && first.outcome_rank == other.outcome_rank;
  if (laws) {
    fits = fits && (first.kind == Kind::real) == (other.kind == Kind::real);
    if (!fits && other.form == first.form)
      throw Fault(
          second.where,
          fmt::format("{} must be all discrete or all continuous, with outcomes of one rank", subject));
    if (first.kind != other.kind) type.kind = Kind::integer;
    type.rank = std::max(first.rank, other.rank);
  } else {
    fits = fits && first.rank == other.rank && (promotes(first, other) || promotes(other, first));
    type.kind = std::max(first.kind, other.kind);
  }
  if (!fits)
    throw Fault(second.where, fmt::format("{} must be of one type, but this is {} and another is {}", subject,
                                          describe(other), describe(first)));
  return type;
}

Type Checker::result_type(stdlib::Typing typing, std::span<const ir::Expr> arguments,
                          std::string_view name) const {
  using stdlib::Typing;
  const std::string subject = fmt::format("an argument of '{}'", name);
  Type type = arguments[0].type.with_rank(0);
  for (const ir::Expr& argument : arguments) {
    require_value(argument, subject);
    const bool takes_states =
        typing == Typing::comparison || typing == Typing::same || typing == Typing::rounding;
    if (!takes_states)
      require_number(argument, subject, typing == Typing::logical ? Kind::boolean : Kind::real);
    if (!promotes(type, argument.type) && !promotes(argument.type, type))
      throw mismatch(argument, subject, type.kind == Kind::state ? describe(type.with_rank(0)) : "a number");
    type.kind = std::max(type.kind, argument.type.kind);
    type.rank = std::max(type.rank, argument.type.rank);
  }
  switch (typing) {
    case Typing::real: return {Kind::real, type.rank};
    case Typing::arithmetic: return {std::max(type.kind, Kind::integer), type.rank};
    case Typing::rounding: return {Kind::integer, type.rank};
    case Typing::comparison: return {Kind::boolean, type.rank};
    default: return type;
  }
}

}  // namespace hunch::check
