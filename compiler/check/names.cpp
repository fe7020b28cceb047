// Scopes, and what a name stands for: a variable, a state, a type or a constant.
#include <fmt/format.h>

#include <algorithm>

#include "compiler/check/checker.hpp"
#include "compiler/plan/value.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::check {

ir::VariableId Checker::declare(const syntax::Name& name, Type type, Role role) {
  const ir::VariableId id = program_.variables.size();
  const auto [entry, fresh] = context_.scopes.back().emplace(name.text, id);
  if (!fresh) {
    const Position first = program_.sources.position(program_.variables[entry->second].where);
    const bool same_file = program_.variables[entry->second].where.file == name.where.file;
    throw Fault(name.where, fmt::format("'{}' is already declared, on line {}{}", name.text, first.line,
                                        same_file ? "" : " of " + first.file));
  }
  if (at_top_level()) globals_.emplace(name.text, id);
  const bool local = context_.function != ir::none;
  std::size_t& slots = local ? program_.functions[context_.function].slots : program_.slots;
  program_.variables.push_back({.name = name.text,
                                .where = name.where,
                                .type = type,
                                .role = role,
                                .local = local,
                                .slot = slots++,
                                .top_level = at_top_level()});
  return id;
}

ir::VariableId Checker::find_variable(const std::string& name) const {
  for (auto scope = context_.scopes.rbegin(); scope != context_.scopes.rend(); ++scope) {
    if (const auto found = scope->find(name); found != scope->end()) return found->second;
  }
  if (context_.function == ir::none) return ir::none;
  const auto found = globals_.find(name);
  return found != globals_.end() && found->second < instances_[context_.function].source->visible
             ? found->second
             : ir::none;
}

ir::Expr Checker::read(ir::VariableId variable, Span where) {
  if (context_.function != ir::none && !program_.variables[variable].local) {
    program_.functions[context_.function].outer_reads.push_back(variable);
  }
  return make(ir::Read{variable}, program_.variables[variable].type, where);
}

std::optional<ir::Expr> Checker::state_named(const syntax::Name& name, const Type* of) const {
  if (of == nullptr || of->enumeration == ir::none) return std::nullopt;
  const auto& states = program_.enumerations[of->enumeration].states;
  Stoppable::count(states.size());
  const auto found = std::find(states.begin(), states.end(), name.text);
  if (found == states.end()) return std::nullopt;
  return constant(static_cast<double>(found - states.begin() + 1), of->with_rank(0), name.where);
}

/// Whether the data has such a state shows only once it is bound.
std::optional<ir::Expr> Checker::open_state(const syntax::Name& name, const Type* of) {
  if (of == nullptr || of->enumeration == ir::none || !program_.enumerations[of->enumeration].open)
    return std::nullopt;
  if (in_data_default_) program_.enumerations[of->enumeration].default_states.push_back(name.text);
  return make(ir::OpenState{of->enumeration, name.text}, of->with_rank(0), name.where);
}

void Checker::declare_if_open(const syntax::Name& type) {
  if (type.text.front() < 'A' || type.text.front() > 'Z' || find_enumeration(type.text) != ir::none) return;
  std::vector<std::string> names{"bool", "int", "real"};
  for (const ir::Enumeration& enumeration : program_.enumerations) {
    if (!enumeration.open) names.push_back(enumeration.name);
  }
  if (!did_you_mean(type.text, names).empty()) return;
  ir::Enumeration& declared = program_.enumerations[declare_enumeration(type, {})];
  declared.open = declared.from_data = true;
}

/// A variable; else a state of the expected enum, or of the only enum that has it; else a constant.
ir::Expr Checker::resolve(const syntax::Name& name, const Type* expected) {
  const ir::VariableId variable = find_variable(name.text);
  std::optional<ir::Expr> state = state_named(name, expected);
  if (variable != ir::none &&
      (!state || program_.variables[variable].type.enumeration == expected->enumeration))
    return read(variable, name.where);
  if (state) return *std::move(state);

  std::vector<std::string> known;
  for (std::size_t e = 0; e < program_.enumerations.size(); ++e) {
    const ir::Enumeration& enumeration = program_.enumerations[e];
    Stoppable::count(enumeration.states.size());
    known.insert(known.end(), enumeration.states.begin(), enumeration.states.end());
    const Type type{Kind::state, 0, e};
    std::optional<ir::Expr> candidate = state_named(name, &type);
    if (candidate && state) {
      throw Fault(name.where, fmt::format("'{}' is a state of more than one enum", name.text),
                  fmt::format("say which, as in {}.{}", enumeration.name, name.text));
    }
    if (candidate) state = std::move(candidate);
  }
  if (state) return *std::move(state);
  if (name.text == "missing" && in_data_default_ && expected != nullptr)
    return constant(plan::Term::hole().raw(), expected->with_rank(0), name.where);
  if (std::optional<ir::Expr> open = open_state(name, expected)) return *std::move(open);
  if (name.text == "pi") return constant(pi, {}, name.where);
  if (name.text == "inf") return constant(infinity, {}, name.where);

  if (expected != nullptr && expected->enumeration != ir::none) {
    const ir::Enumeration& enumeration = program_.enumerations[expected->enumeration];
    throw Fault(name.where, fmt::format("'{}' is not a state of {}", name.text, enumeration.name),
                suggest(name.text, enumeration.states, "its states are"));
  }
  const std::string message = fmt::format("unknown name '{}'", name.text);
  for (const ir::Variable& other : program_.variables) {
    if (find_variable(other.name) != ir::none) known.push_back(other.name);
    if (other.name != name.text || other.local) continue;
    const int line = program_.sources.position(other.where).line;
    throw Fault(name.where, message,
                other.top_level
                    ? fmt::format("a function reads only the names above it, and '{}' is declared on line {}",
                                  name.text, line)
                    : fmt::format("the '{}' on line {} ends with its block", name.text, line));
  }
  if (stdlib::find_family(name.text) != nullptr)
    throw Fault(name.where, message, fmt::format("the distribution is written {}(…)", name.text));
  known.insert(known.end(), {"true", "false"});
  throw Fault(name.where, message, did_you_mean(name.text, known));
}

ir::Expr Checker::member(const syntax::Expr& expr) {
  const syntax::Name& owner = expr.operands[0].name;
  const Type type{Kind::state, 0, find_enumeration(owner.text)};
  if (type.enumeration == ir::none) {
    std::vector<std::string> names;
    for (const ir::Enumeration& enumeration : program_.enumerations) names.push_back(enumeration.name);
    throw Fault(owner.where, fmt::format("unknown enum '{}'", owner.text), did_you_mean(owner.text, names));
  }
  if (auto state = state_named({expr.name.text, expr.where}, &type)) return *std::move(state);
  if (auto state = open_state({expr.name.text, expr.where}, &type)) return *std::move(state);
  throw Fault(expr.name.where, fmt::format("'{}' is not a state of {}", expr.name.text, owner.text),
              suggest(expr.name.text, program_.enumerations[type.enumeration].states, "its states are"));
}

std::size_t Checker::declare_enumeration(const syntax::Name& name, std::vector<std::string> states) {
  if (!enumerations_.emplace(name.text, program_.enumerations.size()).second) {
    throw Fault(name.where, fmt::format("the enum '{}' is already declared", name.text));
  }
  program_.enumerations.push_back({name.text, std::move(states)});
  return program_.enumerations.size() - 1;
}

std::size_t Checker::find_enumeration(const std::string& name) const {
  const auto found = enumerations_.find(name);
  return found == enumerations_.end() ? ir::none : found->second;
}

Type Checker::plain_type(const syntax::Type& type) const {
  const std::string& name = type.element.text;
  const std::size_t rank = type.extents.size();
  if (name == "bool") return {Kind::boolean, rank};
  if (name == "int") return {Kind::integer, rank};
  if (name == "real") return {Kind::real, rank};
  if (const std::size_t enumeration = find_enumeration(name); enumeration != ir::none)
    return {Kind::state, rank, enumeration};
  std::vector<std::string> names{"bool", "int", "real"};
  for (const ir::Enumeration& enumeration : program_.enumerations) names.push_back(enumeration.name);
  throw Fault(type.element.where, fmt::format("unknown type '{}'", name),
              suggest(name, names, "the types are"));
}

Checker::Declared Checker::declared(const syntax::Type& type, bool may_name_sizes) {
  Declared result{plain_type(type), {}, {}};
  const Type whole{Kind::integer};
  for (const syntax::Expr& extent : type.extents) {
    const bool is_new =
        extent.kind == syntax::Expr::Kind::name && find_variable(extent.name.text) == ir::none;
    const std::size_t enumeration = is_new ? find_enumeration(extent.name.text) : ir::none;
    result.axis_names.push_back(enumeration);
    if (enumeration != ir::none && program_.enumerations[enumeration].open) {
      result.extents.push_back({make(ir::StateCount{enumeration}, whole, extent.where)});
    } else if (enumeration != ir::none) {
      result.extents.push_back({constant(
          static_cast<double>(program_.enumerations[enumeration].states.size()), whole, extent.where)});
    } else if (is_new && may_name_sizes) {
      result.extents.push_back({read(declare(extent.name, whole, Role::fixed), extent.where), true});
      program_.variables.back().names_size = at_top_level();
    } else {
      result.extents.push_back({expression(extent)});
      require_scalar(result.extents.back().size, Kind::integer, "a size");
    }
  }
  return result;
}

}  // namespace hunch::check
