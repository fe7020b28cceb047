// Checks calls of `ode`, whose first argument is the name of a function.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "compiler/check/checker.hpp"
#include "compiler/source/text.hpp"

namespace hunch::check {
namespace {

struct OdeOption {
  std::string_view name;
  Kind kind;
  double usual;
};
/// In the order of `ir::Ode::Operand`.
constexpr std::array<OdeOption, 3> ode_options{
    {{"start", Kind::real, 0}, {"tolerance", Kind::real, 1e-6}, {"stiff", Kind::boolean, 0}}};

/// The parameters of `ode`: its own three, those of the function beyond the time and the state, and the
/// options. An argument too many must not become an option, so those go by name alone.
std::vector<std::string> ode_parameters(const syntax::Statement& function, const syntax::Expr& call) {
  std::vector<std::string> names{"slope", "initial", "times"};
  for (const syntax::Parameter& parameter : std::span(function.parameters).subspan(2)) {
    if (std::ranges::count(ode_options, parameter.name.text, &OdeOption::name) > 0)
      throw Fault(parameter.name.where, fmt::format("'{}' is an option of ode", parameter.name.text),
                  "give this parameter another name");
    names.push_back(parameter.name.text);
  }
  for (std::size_t a = names.size(); a < call.operands.size(); ++a) {
    if (call.operands[a].kind != syntax::Expr::Kind::named)
      throw Fault(call.operands[a].where,
                  fmt::format("'{}' has no parameter for this argument", function.name.text),
                  "the options of ode go by name: start = 0, tolerance = 1e-6, stiff = false");
  }
  for (const OdeOption& option : ode_options) names.emplace_back(option.name);
  return names;
}

}  // namespace

const Checker::FunctionSource& Checker::slope_function(const syntax::Expr& call) const {
  const syntax::Expr* written = call.operands.empty() ? &call : call.operands.data();
  for (const syntax::Expr& argument : call.operands) {
    if (argument.kind == syntax::Expr::Kind::named && argument.name.text == "slope")
      written = argument.operands.data();
  }
  const std::string usage = "declare fn slope(t, z) { … }, and write ode(slope, initial, times)";
  if (written->kind != syntax::Expr::Kind::name)
    throw Fault(written->where, "the first argument of ode must be the name of a function", usage);
  const auto found = functions_.find(written->name.text);
  if (found == functions_.end()) {
    std::vector<std::string> known;
    for (const auto& entry : functions_) known.push_back(entry.first);
    const std::string near = did_you_mean(written->name.text, known);
    throw Fault(written->where, fmt::format("the program has no function '{}'", written->name.text),
                near.empty() ? usage : near);
  }
  if (found->second.syntax->parameters.size() < 2)
    throw Fault(written->where,
                fmt::format("for ode, '{}' must take the time and then the state", written->name.text),
                usage);
  return found->second;
}

ir::Expr Checker::ode(const syntax::Expr& expr) {
  const FunctionSource& source = slope_function(expr);
  const syntax::Statement& function = *source.syntax;
  const auto written = match_arguments(expr, ode_parameters(function, expr), ode_options.size());

  std::vector<ir::Expr> operands;
  require_number(operands.emplace_back(expression(*written[1])), "'initial' of ode");
  const ir::Expr& times = operands.emplace_back(expression(*written[2]));
  if (!times.type.is_number() || times.type.rank > 1)
    throw mismatch(times, "'times' of ode", "a vector or one number");
  for (std::size_t a = written.size() - ode_options.size(); const auto& [name, kind, usual] : ode_options) {
    operands.push_back(written[a] != nullptr ? expression(*written[a]) : constant(usual, {kind}, expr.where));
    require_scalar(operands.back(), kind, fmt::format("'{}' of ode", name));
    ++a;
  }

  const Type state{Kind::real, operands[ir::Ode::initial].type.rank};
  std::vector<Type> types{
      parameter_type(function.parameters[0], make(ir::Array{}, {}, written[2]->where), function.name),
      parameter_type(function.parameters[1], make(ir::Array{}, state, written[1]->where), function.name)};
  for (const syntax::Parameter& parameter : std::span(function.parameters).subspan(2)) {
    const Type wanted = parameter.type ? plain_type(*parameter.type) : Type{};
    operands.push_back(expression(*written[types.size() + 1], &wanted));
    types.push_back(parameter_type(parameter, operands.back(), function.name));
  }
  const ir::FunctionId id = callee(source, types, expr.where);
  if (const Type slope = *instances_[id].result; !slope.is_number() || slope.rank != state.rank)
    throw Fault(written[0]->where, fmt::format("'{}' must return {}, as the state is, but returns {}",
                                               function.name.text, describe(state), describe(slope)));
  const Type type = state.with_rank(state.rank + operands[ir::Ode::times].type.rank);
  return {ir::Ode{id}, type, expr.where, std::move(operands)};
}

}  // namespace hunch::check
