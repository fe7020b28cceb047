// Distributions that a program defines. Each part becomes a function that takes the parameters first.
#include <fmt/format.h>

#include <algorithm>

#include "compiler/check/checker.hpp"
#include "compiler/source/text.hpp"

namespace hunch::check {

ir::FunctionId Checker::distribution_part(const syntax::Statement& owner, const syntax::Statement& part,
                                          std::optional<Kind> outcome) {
  if (part.parameters.size() != (outcome ? 1 : 0))
    throw Fault(part.name.where,
                fmt::format("'{}' of a distribution takes {}", part.name.text,
                            outcome ? "one argument, the outcome" : "no arguments"),
                "it can read the parameters of the distribution");
  syntax::Statement& whole = trees_.emplace_back(syntax::Block{part}).front();
  whole.name.text = owner.name.text + "." + part.name.text;
  whole.parameters.insert(whole.parameters.begin(), owner.parameters.begin(), owner.parameters.end());
  std::vector<Type> types;
  for (const syntax::Parameter& parameter : whole.parameters) {
    const bool is_outcome = outcome && &parameter == &whole.parameters.back();
    types.push_back(parameter.type ? plain_type(*parameter.type) : Type{is_outcome ? *outcome : Kind::real});
    if (is_outcome && (types.back().rank > 0 || !types.back().is_number() || types.back().kind < *outcome))
      throw Fault(parameter.name.where,
                  fmt::format("the outcome of {} is {}", owner.name.text, describe({*outcome})));
  }
  const ir::FunctionId id =
      instantiate(distribution_parts_.emplace_back(FunctionSource{&whole, program_.variables.size()}), types);
  const Type result = program_.functions[id].result;
  const bool is_support = part.name.text == "support";
  if (!result.is_number() || result.rank != (is_support ? 1 : 0))
    throw Fault(part.name.where, fmt::format("'{}' must return {}, but returns {}", part.name.text,
                                             is_support ? "[lower, upper]" : "one number", describe(result)));
  return id;
}

void Checker::distribution(const syntax::Statement& statement) {
  const syntax::Name& name = statement.name;
  if (functions_.contains(name.text) || distributions_.contains(name.text))
    throw Fault(name.where, fmt::format("'{}' is already the name of a function or distribution", name.text));
  const std::vector<std::string> part_names{"draw", "log_density", "cdf", "log_cdf", "log_ccdf", "support"};
  std::map<std::string, const syntax::Statement*> parts;
  for (const syntax::Statement& part : statement.body) {
    const bool is_function = part.kind == syntax::Statement::Kind::function;
    if (!is_function || std::count(part_names.begin(), part_names.end(), part.name.text) == 0)
      throw Fault(
          is_function ? part.name.where : part.where,
          "a distribution holds only the functions draw, log_density, cdf, log_cdf, log_ccdf and support",
          did_you_mean(part.name.text, part_names));
    if (!parts.emplace(part.name.text, &part).second)
      throw Fault(part.name.where, fmt::format("the function '{}' is already declared", part.name.text));
  }
  if (!parts.contains("log_density"))
    throw Fault(name.where, fmt::format("{} needs a function log_density(x)", name.text));

  ir::Distribution defined{name.text};
  for (const syntax::Parameter& parameter : statement.parameters) {
    defined.parameters.push_back(
        {parameter.name.text, parameter.type ? plain_type(*parameter.type) : Type{}});
    if (!defined.parameters.back().type.is_number())
      throw Fault(parameter.name.where, "the parameters of a distribution are numbers, or arrays of them");
  }
  const auto part = [&](const char* which, std::optional<Kind> outcome) {
    return parts.contains(which) ? distribution_part(statement, *parts[which], outcome) : ir::none;
  };
  defined.draw = part("draw", std::nullopt);
  if (defined.draw != ir::none) defined.outcome = program_.functions[defined.draw].result.kind;
  if (statement.type) {
    const Type written = plain_type(*statement.type);
    if (!written.is_number() || written.rank > 0)
      throw Fault(statement.type->element.where,
                  "the outcome of a distribution that a program defines is a bool, an int or a real");
    if (defined.draw != ir::none && defined.outcome > written.kind)
      throw Fault(parts["draw"]->name.where, fmt::format("'draw' must return {}, but returns {}",
                                                         describe(written), describe({defined.outcome})));
    defined.outcome = written.kind;
  }
  defined.log_density = part("log_density", defined.outcome);
  defined.cdf = part("cdf", defined.outcome);
  defined.log_cdf = part("log_cdf", defined.outcome);
  defined.log_ccdf = part("log_ccdf", defined.outcome);
  defined.support = part("support", std::nullopt);
  distributions_.emplace(name.text, program_.distributions.size());
  program_.distributions.push_back(std::move(defined));
}

ir::Expr Checker::defined_law(std::size_t distribution, const syntax::Expr& expr) {
  const ir::Distribution& defined = program_.distributions[distribution];
  std::vector<std::string> names;
  names.reserve(defined.parameters.size());
  for (const auto& parameter : defined.parameters) names.push_back(parameter.name);
  ir::Expr result =
      make(ir::DefinedLaw{distribution}, {.kind = defined.outcome, .form = Type::Form::law}, expr.where);
  for (const syntax::Expr* written : match_arguments(expr, names)) {
    const auto& parameter = defined.parameters[result.operands.size()];
    take_argument(result.operands.emplace_back(expression(*written)),
                  fmt::format("'{}' of {}", parameter.name, defined.name), parameter.type, result.type);
  }
  for (const ir::FunctionId part : defined.parts()) {
    if (context_.function != ir::none && part != ir::none)
      program_.functions[context_.function].callees.push_back(part);
  }
  return result;
}

}  // namespace hunch::check
