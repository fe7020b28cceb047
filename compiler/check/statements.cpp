// Checks statements, and lowers them to the IR.
#include <fmt/core.h>

#include <algorithm>

#include "compiler/check/checker.hpp"
#include "compiler/source/limits.hpp"

namespace hunch::check {
namespace {

using Statement = syntax::Statement;
using S = Statement::Kind;
using Verb = ir::Relate::Verb;

bool needs_top_level(S kind) {
  return kind == S::enumeration || kind == S::data || kind == S::param || kind == S::function ||
         kind == S::distribution || kind == S::import || kind == S::query || kind == S::infer ||
         kind == S::minimize;
}

/// Why a variable cannot be set again.
Fault not_changeable(const ir::Variable& variable, const Statement& statement) {
  const bool draws = statement.kind == S::draw;
  const Span where = statement.target->where;
  if (variable.role == Role::data) {
    return {where, fmt::format("'{}' is data, and cannot be {}", variable.name, draws ? "drawn" : "changed"),
            draws ? "for a likelihood, put 'observe' in front" : ""};
  }
  if (variable.role == Role::random) {
    return {where, fmt::format("the random variable '{}' is already drawn", variable.name),
            draws ? "" : "for evidence, put 'observe' in front"};
  }
  return {where, fmt::format("'{}' is fixed, and cannot be changed", variable.name),
          "a name that changes is declared with 'var'"};
}

}  // namespace

ir::Block Checker::block(const syntax::Block& statements) {
  const std::size_t open_scopes = context_.scopes.size();
  context_.scopes.emplace_back();
  ir::Block out;
  try {
    for (const Statement& item : statements) statement(item, out);
  } catch (const ResultUnknown&) {
    // Another block may show the type. The function is then checked again.
  }
  context_.scopes.resize(open_scopes);
  return out;
}

void Checker::statement(const Statement& statement, ir::Block& out) {
  const Nesting level(depth_, deepest_nesting, statement.where);
  const Statement& s = statement;
  if (needs_top_level(s.kind) && !at_top_level())
    throw Fault(s.where, "this statement belongs at the top level, outside all braces");
  const auto emit = [&](auto node) { out.push_back({std::move(node), s.where}); };
  switch (s.kind) {
    case S::enumeration: return enumeration(s);
    case S::data: return emit(definition(s, s.name, Role::data));
    case S::let: return emit(definition(s, s.name, Role::fixed));
    case S::var: return emit(definition(s, s.name, Role::changing));
    case S::param: return emit(definition(s, s.name, Role::param));
    case S::declare:
    case S::draw:
    case S::assign: return out.push_back(draw_or_assign(s));
    case S::observe: return emit(relation(s, Verb::observe));
    case S::clamp: return emit(relation(s, Verb::clamp));
    case S::propose: return emit(relation(s, Verb::propose));
    case S::move: return emit(relation(s, Verb::move));
    case S::condition: return emit(use(*s.value, ir::Use::Verb::condition));
    case S::factor: return emit(use(*s.value, ir::Use::Verb::factor));
    case S::minimize: return emit(use(*s.value, ir::Use::Verb::minimize));
    case S::expression: return emit(use(*s.target, ir::Use::Verb::call));
    case S::infer: return infer(*s.value);
    case S::if_: return emit(branch(s));
    case S::for_: return emit(for_loop(s));
    case S::while_: return emit(while_loop(s));
    case S::function: return function(s);
    case S::distribution: return distribution(s);
    case S::return_: return emit(return_statement(s));
    case S::import: return import(s, out);
    case S::query:
      for (const syntax::Query& item : s.queries) {
        if (request_.own_queries) query(item, out);
      }
  }
}

ir::Define Checker::definition(const Statement& statement, const syntax::Name& name, Role role) {
  const std::string subject = fmt::format("'{}'", name.text);
  std::optional<Declared> written;
  if (role == Role::data) declare_if_open(statement.type->element);
  if (statement.type) written = declared(*statement.type, role == Role::data);
  ir::Define define{};
  Type type = written ? written->type : Type{};
  if (statement.value) {
    in_data_default_ = role == Role::data;
    const ir::Expr& value = define.value.emplace(expression(*statement.value, written ? &type : nullptr));
    in_data_default_ = false;
    if (role == Role::random) {
      if (!written) type = value.type.drawn();
      require_draws(value, type, subject);
    } else if (written) {
      require_fits(value, type, subject, true);
    } else {
      if (role != Role::fixed || value.type.form == Type::Form::nothing) require_value(value, subject);
      type = value.type;
    }
    if (role == Role::param) require_number(value, subject);
    if (role == Role::param) type.kind = Kind::real;
  }
  define.variable = declare(name, type, role);
  if (written) {
    define.extents = std::move(written->extents);
    program_.variables[define.variable].axis_names = std::move(written->axis_names);
  }
  return define;
}

ir::Statement Checker::draw_or_assign(const Statement& statement) {
  const syntax::Expr& target = *statement.target;
  const bool is_name = target.kind == syntax::Expr::Kind::name;
  if (statement.type && !is_name) throw Fault(target.where, "only a name can be given a type");
  const ir::VariableId existing = is_name ? find_variable(target.name.text) : ir::none;
  const bool is_new =
      existing == ir::none || (context_.function != ir::none && !program_.variables[existing].local);
  if (statement.type || (is_name && is_new && statement.kind == S::draw)) {
    const Role role = statement.kind == S::draw      ? Role::random
                      : statement.kind == S::declare ? Role::deferred
                                                     : Role::fixed;
    return {definition(statement, target.name, role), statement.where};
  }
  if (is_name && existing == ir::none) {
    throw Fault(target.where, fmt::format("'{}' is not declared", target.name.text),
                "a new name starts with 'let', or with 'var' if it changes");
  }
  return {store(statement), statement.where};
}

ir::Store Checker::store(const Statement& statement) {
  const bool draws = statement.kind == S::draw;
  ir::Expr target = expression(*statement.target);
  const ir::VariableId id = ir::root_variable(target);
  if (id == ir::none)
    throw Fault(target.where, "only a variable, or a part of one, can be set",
                draws ? "for a likelihood, put 'observe' in front" : "");
  const ir::Variable variable = program_.variables[id];
  if (variable.role != Role::changing && variable.role != Role::deferred)
    throw not_changeable(variable, statement);
  if (context_.function != ir::none && !variable.local) {
    throw Fault(target.where, fmt::format("a function can read '{}', but not change it", variable.name),
                "return the new value instead");
  }
  ir::Expr value = expression(*statement.value, &target.type);
  const std::string subject = fmt::format("'{}'", program_.sources.text(target.where));
  if (draws) {
    require_draws(value, target.type, subject);
    program_.variables[id].drawn = true;
  } else if (value.type.is_value() && value.type.kind == Kind::real && target.type.kind == Kind::integer &&
             variable.role == Role::changing) {
    throw Fault(value.where, fmt::format("{} holds ints, but this is real", subject),
                fmt::format("start '{}' with a real, such as 0.0", variable.name));
  } else {
    require_fits(value, target.type, subject, true);
  }
  return {std::move(target), std::move(value)};
}

ir::Relate Checker::relation(const Statement& statement, Verb verb) {
  ir::Expr target = expression(*statement.target);
  require_value(target, "what follows the keyword");
  ir::Expr value = expression(*statement.value, &target.type);
  const std::string subject = fmt::format("'{}'", program_.sources.text(target.where));
  if (verb == Verb::observe) {
    require_measures(value, target);
  } else if (verb == Verb::clamp) {
    const bool bit = target.type.kind == Kind::boolean && value.type.kind == Kind::integer;
    require_fits(value, bit ? value.type.with_rank(target.type.rank) : target.type,
                 "the evidence on " + subject, true);
  } else {
    require_draws(value, target.type, subject);
  }
  return {verb, std::move(target), std::move(value)};
}

ir::Use Checker::use(const syntax::Expr& value, ir::Use::Verb verb) {
  ir::Expr checked = expression(value);
  switch (verb) {
    case ir::Use::Verb::condition: require_number(checked, "a condition", Kind::boolean); break;
    case ir::Use::Verb::factor: require_number(checked, "a factor"); break;
    case ir::Use::Verb::minimize:
      require_scalar(checked, Kind::real, "what is minimised");
      program_.minimises = true;
      break;
    case ir::Use::Verb::call:
      if (checked.as<ir::Call>() == nullptr ||
          program_.functions[checked.as<ir::Call>()->function].in_library) {
        throw Fault(value.where, "this value is not used",
                    at_top_level()                  ? "to report it, put 'query' in front"
                    : context_.function != ir::none ? "to return it, put 'return' in front"
                                                    : "");
      }
  }
  return {verb, std::move(checked)};
}

ir::Expr Checker::condition(const syntax::Expr& expr) {
  ir::Expr checked = expression(expr);
  require_scalar(checked, Kind::boolean, "a condition");
  return checked;
}

ir::If Checker::branch(const Statement& statement) {
  ir::Expr test = condition(*statement.value);
  ir::Block body = block(statement.body);
  return {std::move(test), std::move(body), block(statement.otherwise)};
}

ir::While Checker::while_loop(const Statement& statement) {
  ir::Expr test = condition(*statement.value);
  return {std::move(test), block(statement.body)};
}

ir::For Checker::for_loop(const Statement& statement) {
  ir::Expr over = expression(*statement.value);
  context_.scopes.emplace_back();
  const ir::VariableId variable = declare(statement.name, element_of(over), Role::fixed);
  ir::Block body = block(statement.body);
  context_.scopes.pop_back();
  return {variable, std::move(over), std::move(body)};
}

void Checker::enumeration(const Statement& statement) {
  std::vector<std::string> states;
  std::set<std::string> seen;
  for (const auto& [name, type] : statement.parameters) {
    if (type) throw Fault(type->element.where, "the states of an enum have no types");
    if (!seen.insert(name.text).second)
      throw Fault(name.where, fmt::format("the state '{}' is listed twice", name.text));
    states.push_back(name.text);
  }
  if (states.empty()) throw Fault(statement.name.where, "an enum needs at least one state");
  declare_enumeration(statement.name, std::move(states));
}

void Checker::query(const syntax::Query& query, ir::Block& out) {
  ir::Query checked{query.label.text, !query.label.text.empty(), expression(query.value), std::nullopt};
  require_value(checked.value, "a query");
  if (query.given) checked.given = condition(*query.given);
  const Span where = query.value.where.through(query.given ? query.given->where : query.value.where);
  if (!checked.labelled) checked.label = program_.sources.text(where);
  program_.has_queries = true;
  out.push_back({std::move(checked), query.label.text.empty() ? where : query.label.where});
}

void Checker::infer(const syntax::Expr& choice) {
  if (choice.kind != syntax::Expr::Kind::name && choice.kind != syntax::Expr::Kind::call) {
    throw Fault(choice.where, "'infer' needs the name of a method", "as in: infer gibbs(samples = 5000)");
  }
  ir::MethodChoice method{choice.name.text, choice.name.where, {}};
  for (const syntax::Expr& option : choice.operands) {
    if (option.kind != syntax::Expr::Kind::named)
      throw Fault(option.where, "an option needs its name", "as in: samples = 5000");
    if (option.name.text == "target") {
      method.target = program_.sources.text(option.operands[0].where);
      continue;
    }
    ir::Expr value = expression(option.operands[0]);
    require_scalar(value, Kind::real, "an option");
    method.options.push_back({option.name.text, option.name.where, std::move(value)});
  }
  if (importing_.size() > 1) return;  // the importing program chooses
  if (program_.method) throw Fault(choice.where, "the program already has an 'infer' statement");
  program_.method = std::move(method);
}

}  // namespace hunch::check
