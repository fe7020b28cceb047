// Checks calls of the library's functions and distributions, and picks the form that their arguments fit.
#include <fmt/format.h>

#include <algorithm>

#include "compiler/check/checker.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/distributions/combinators.hpp"

namespace hunch::check {
namespace {

using stdlib::ArrayFunction;

const std::map<std::string, ir::Combine> combinators{
    {"truncated", ir::Combine::truncated}, {"censored", ir::Combine::censored},
    {"mixture", ir::Combine::mixture},     {"markov_chain", ir::Combine::markov_chain},
    {"icar", ir::Combine::icar},           {"zero_inflated", ir::Combine::zero_inflated},
    {"hurdle", ir::Combine::hurdle},       {"weighted", ir::Combine::weighted}};
const std::map<std::string, ir::Measure> measures{{"log_density", ir::Measure::log_density},
                                                  {"cdf", ir::Measure::cdf},
                                                  {"log_cdf", ir::Measure::log_cdf},
                                                  {"log_ccdf", ir::Measure::log_ccdf},
                                                  {"quantile", ir::Measure::quantile}};
/// Only the prelude can call these. Each gives its argument, which must lie in the domain.
const std::map<std::string, Domain> requirements{{"must_be_positive", domains::positive},
                                                 {"must_be_non_negative", domains::non_negative}};

bool is_named(const syntax::Expr& argument) { return argument.kind == syntax::Expr::Kind::named; }

std::vector<std::string> parameter_names(const stdlib::Form& form) {
  std::vector<std::string> names;
  for (const auto& argument : form.arguments) names.emplace_back(argument.parameter.name);
  return names;
}

/// Calls `f(name, parameters)` for each function of the library that users may call.
template <class F>
void for_each_library_function(F f) {
  for (const auto& function : stdlib::element_functions()) {
    if (!function.summary.empty()) f(function.name, function.parameters);
  }
  for (const auto& reduction : stdlib::reductions()) f(reduction.name, "x");
  for (const auto& function : stdlib::array_functions()) f(function.name, function.parameters);
}

/// The forms that know every named argument.
std::vector<const stdlib::Form*> candidate_forms(const stdlib::Family& family, const syntax::Expr& call) {
  std::vector<const stdlib::Form*> candidates;
  std::vector<std::string> all_names;
  for (const stdlib::Form& form : family.forms) {
    const std::vector<std::string> names = parameter_names(form);
    const auto fits = [&](const syntax::Expr& argument) {
      return !is_named(argument) || std::count(names.begin(), names.end(), argument.name.text) > 0;
    };
    if (std::all_of(call.operands.begin(), call.operands.end(), fits)) candidates.push_back(&form);
    std::copy_if(names.begin(), names.end(), std::back_inserter(all_names),
                 [&](const auto& name) { return std::count(all_names.begin(), all_names.end(), name) == 0; });
  }
  if (!candidates.empty()) return candidates;
  for (const syntax::Expr& argument : call.operands) {
    if (!is_named(argument) || std::count(all_names.begin(), all_names.end(), argument.name.text) > 0)
      continue;
    throw Fault(argument.name.where,
                fmt::format("{} has no parameter '{}'", call.name.text, argument.name.text),
                suggest(argument.name.text, all_names, "its parameters are"));
  }
  throw Fault(call.where,
              fmt::format("these arguments of {} say the same thing in two ways", call.name.text));
}

}  // namespace

std::vector<const syntax::Expr*> Checker::match_arguments(const syntax::Expr& call,
                                                          const std::vector<std::string>& parameters,
                                                          std::size_t optional) {
  const std::string usage = fmt::format("it is written {}({})", call.name.text, fmt::join(parameters, ", "));
  std::vector<const syntax::Expr*> matched(parameters.size(), nullptr);
  for (std::size_t i = 0; i < call.operands.size(); ++i) {
    const syntax::Expr& argument = call.operands[i];
    std::size_t position = i;
    if (is_named(argument)) {
      position = static_cast<std::size_t>(
          std::find(parameters.begin(), parameters.end(), argument.name.text) - parameters.begin());
      if (position == parameters.size()) {
        throw Fault(argument.name.where,
                    fmt::format("{} has no parameter '{}'", call.name.text, argument.name.text),
                    suggest(argument.name.text, parameters, "its parameters are"));
      }
    }
    if (position >= parameters.size()) {
      throw Fault(argument.where,
                  fmt::format("{} takes {}, but has {}", call.name.text,
                              counted(parameters.size(), "argument"), call.operands.size()),
                  usage);
    }
    if (matched[position] != nullptr)
      throw Fault(argument.where,
                  fmt::format("'{}' of {} is given twice", parameters[position], call.name.text), usage);
    matched[position] = is_named(argument) ? argument.operands.data() : &argument;
  }
  for (std::size_t p = 0; p + optional < parameters.size(); ++p) {
    if (matched[p] == nullptr)
      throw Fault(call.where, fmt::format("{} needs its argument '{}'", call.name.text, parameters[p]),
                  usage);
  }
  return matched;
}

ir::Expr Checker::call(const syntax::Expr& expr) {
  const std::string& name = expr.name.text;
  if (const auto own = distributions_.find(name);
      own != distributions_.end() && expr.where.file != ir::Program::prelude_file)
    return defined_law(own->second, expr);
  if (const FunctionSource* source = find_function(expr)) return user_call(*source, expr);
  if (const stdlib::Extensions* host = request_.extensions;
      host != nullptr && expr.where.file != ir::Program::prelude_file) {
    if (host->functions.contains(name)) return foreign_call(host->functions.at(name), expr);
    if (host->distributions.contains(name)) return law(host->distributions.at(name), expr);
  }
  if (const stdlib::Family* family = stdlib::find_family(name)) return law(*family, expr);
  if (const auto found = combinators.find(name); found != combinators.end())
    return combine(found->second, expr);
  if (const auto found = measures.find(name); found != measures.end()) return measure(found->second, expr);
  if (name == "ode") return ode(expr);
  if (expr.where.file == ir::Program::prelude_file && requirements.contains(name)) {
    const std::string subject =
        fmt::format("'{}' of {}", expr.operands[0].name.text, program_.functions[context_.function].name);
    ir::Expr argument = expression(expr.operands[0]);
    const Type type = argument.type;
    return make(ir::Require{requirements.at(name), subject}, type, expr.where, std::move(argument));
  }

  std::vector<std::string> usages;
  std::vector<std::string> parameters;
  for_each_library_function([&](std::string_view function, std::string_view list) {
    if (function != name) return;
    usages.push_back(fmt::format("{}({})", name, list));
    if (std::vector<std::string> names = split(list, ", "); names.size() == expr.operands.size())
      parameters = std::move(names);
  });
  if (usages.empty()) throw unknown_function(expr.name);
  if (parameters.empty()) {
    throw Fault(expr.where,
                fmt::format("{} does not take {}", name, counted(expr.operands.size(), "argument")),
                fmt::format("it is written {}", fmt::join(usages, " or ")));
  }
  std::vector<ir::Expr> arguments;
  for (const syntax::Expr* argument : match_arguments(expr, parameters))
    arguments.push_back(expression(*argument));
  return library_call(name, std::move(arguments), expr.where);
}

ir::Expr Checker::library_call(std::string_view name, std::vector<ir::Expr> arguments, Span where) const {
  if (stdlib::find_element_function(name, arguments.size()) != nullptr)
    return map(name, std::move(arguments), where);
  const ArrayFunction* function = stdlib::find_array_function(name, arguments.size());
  if (function == nullptr) {
    const stdlib::Reduction* reduction = stdlib::find_reduction(name);
    const Type type = result_type(reduction->combine->typing, arguments, name).with_rank(0);
    return {ir::Reduce{reduction}, type, where, std::move(arguments)};
  }
  const std::string subject = fmt::format("an argument of '{}'", name);
  std::size_t extents = 0;
  std::size_t typed = arguments.size();
  for (std::size_t a = 0; a < arguments.size(); ++a) {
    const int rank = function->ranks[a];
    const auto given = static_cast<int>(arguments[a].type.rank);
    if (rank == ArrayFunction::extent) {
      require_scalar(arguments[a], Kind::integer, "a size");
      ++extents;
      --typed;
    } else if (rank == ArrayFunction::whole) {
      if (arguments[a].type != Type{Kind::state, 0, arguments[a].type.enumeration})
        require_scalar(arguments[a], Kind::integer, subject);
      --typed;
    } else if (rank == ArrayFunction::any_array ? given == 0 : rank >= 0 && rank != given) {
      throw mismatch(arguments[a], subject,
                     rank == 0   ? "one number"
                     : rank == 1 ? "a vector"
                     : rank == 2 ? "a matrix"
                                 : "an array");
    }
  }
  Type type = result_type(function->typing, std::span(arguments).first(typed), name);
  type.rank = function->result_rank == ArrayFunction::like_first ? arguments[0].type.rank + extents
              : function->result_rank == ArrayFunction::like_last
                  ? arguments.back().type.rank
                  : static_cast<std::size_t>(function->result_rank);
  return {ir::Apply{function}, type, where, std::move(arguments)};
}

ir::Expr Checker::foreign_call(const std::shared_ptr<const stdlib::ForeignFunction>& function,
                               const syntax::Expr& expr) {
  std::vector<std::string> names;
  for (const auto& parameter : function->parameters) names.push_back(parameter.name);
  ir::Expr result = make(ir::Foreign{function}, {function->result}, expr.where);
  for (const syntax::Expr* written : match_arguments(expr, names)) {
    const auto& parameter = function->parameters[result.operands.size()];
    const std::string subject = fmt::format("'{}' of {}", parameter.name, function->name);
    take_argument(result.operands.emplace_back(expression(*written)), subject,
                  {parameter.kind, parameter.rank}, result.type);
  }
  if (function->length) ++result.type.rank;
  return result;
}

Fault Checker::unknown_function(const syntax::Name& name) const {
  std::vector<std::string> known;
  for (const auto& entry : functions_) known.push_back(entry.first);
  for (const auto& entry : prelude_) known.push_back(entry.first);
  for (const auto& entry : distributions_) known.push_back(entry.first);
  for (const stdlib::Family& family : stdlib::families()) known.emplace_back(family.name());
  for (const stdlib::Construct& construct : stdlib::constructs) known.emplace_back(construct.name);
  if (request_.extensions != nullptr) {
    for (const auto& entry : request_.extensions->functions) known.push_back(entry.first);
    for (const auto& entry : request_.extensions->distributions) known.push_back(entry.first);
  }
  for_each_library_function(
      [&](std::string_view function, std::string_view /*parameters*/) { known.emplace_back(function); });
  const bool is_variable = find_variable(name.text) != ir::none;
  return {name.where, fmt::format("unknown function or distribution '{}'", name.text),
          is_variable ? fmt::format("an element of an array is written {}[i]", name.text)
                      : did_you_mean(name.text, known)};
}

/// Of the forms that the arguments fit by name and number, the first that they fit by type.
ir::Expr Checker::law(const stdlib::Family& family, const syntax::Expr& expr) {
  const std::vector<const stdlib::Form*> candidates = candidate_forms(family, expr);
  std::vector<std::pair<const stdlib::Form*, std::vector<const syntax::Expr*>>> matches;
  for (const stdlib::Form* form : candidates) {
    try {
      matches.emplace_back(form, match_arguments(expr, parameter_names(*form)));
    } catch (const Fault&) {
      if (form == candidates.back() && matches.empty())
        match_arguments(expr, parameter_names(*candidates.front()));
    }
  }
  std::map<const syntax::Expr*, ir::Expr> arguments;
  for (const syntax::Expr* written : matches.front().second) arguments.emplace(written, expression(*written));
  const auto typed = std::find_if(matches.begin(), matches.end(), [&](const auto& match) {
    return std::equal(match.second.begin(), match.second.end(), match.first->arguments.begin(),
                      [&](const syntax::Expr* written, const stdlib::Form::Argument& wanted) {
                        const Type& type = arguments.at(written).type;
                        return type.kind <= wanted.parameter.kind && type.rank >= wanted.parameter.rank;
                      });
  });
  const auto& [form, written] = typed != matches.end() ? *typed : matches.front();
  const stdlib::Signature& signature = form->distribution->signature();
  ir::Expr result =
      make(ir::Law{form->distribution},
           {signature.outcome, signature.rank, ir::none, Type::Form::law, signature.rank}, expr.where);
  for (std::size_t p = 0; p < written.size(); ++p) {
    const auto& [parameter, conversion] = form->arguments[p];
    const std::string subject = fmt::format("'{}' of {}", parameter.name, signature.name);
    ir::Expr argument = std::move(arguments.at(written[p]));
    take_argument(argument, subject, {parameter.kind, parameter.rank}, result.type);
    if (!conversion.empty()) {
      const Type type = argument.type;
      std::vector<ir::Expr> checked;
      checked.push_back(
          make(ir::Require{parameter.domain, subject}, type, written[p]->where, std::move(argument)));
      argument = library_call(conversion, std::move(checked), written[p]->where);
    }
    result.operands.push_back(std::move(argument));
  }
  return result;
}

void Checker::take_argument(const ir::Expr& argument, std::string_view subject, const Type& parameter,
                            Type& law) const {
  require_number(argument, subject, parameter.kind);
  if (argument.type.rank < parameter.rank)
    throw mismatch(argument, subject, parameter.rank == 1 ? "a vector" : "a matrix");
  law.rank = std::max(law.rank, argument.type.rank - parameter.rank + law.outcome_rank);
}

ir::Expr Checker::measure(ir::Measure what, const syntax::Expr& expr) {
  const auto written = match_arguments(expr, {"distribution", what == ir::Measure::quantile ? "p" : "x"});
  ir::Expr of = expression(*written[0]);
  ir::Expr x = expression(*written[1]);
  require_law(of, fmt::format("the first argument of {}", expr.name.text));
  const std::size_t rank = std::max(of.type.rank, x.type.rank);
  Type type{Kind::real, rank - of.type.outcome_rank};
  if (what == ir::Measure::log_density) {
    // Unlike `observe`, this may hold one outcome against many distributions.
    ir::Expr outcome = make(ir::Array{}, x.type, x.where);
    if (x.type.rank >= of.type.outcome_rank) outcome.type.rank = rank;
    require_measures(of, outcome);
  } else {
    require_number(x, fmt::format("the second argument of {}", expr.name.text));
  }
  if (what == ir::Measure::quantile) {
    type.kind = of.type.drawn().kind;
    const Type given = x.type;
    x = make(ir::Require{domains::probability, "'p' of quantile"}, given, written[1]->where, std::move(x));
  }
  return make(what, type, expr.where, std::move(of), std::move(x));
}

}  // namespace hunch::check
