// Checks the program's own functions, once for each list of argument types.
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "compiler/check/checker.hpp"
#include "compiler/source/limits.hpp"

namespace hunch::check {
namespace {

using Statement = syntax::Statement;

constexpr std::size_t most_instances = 10'000;
const Type nothing{.form = Type::Form::nothing};

bool always_returns(const syntax::Block& block) {
  return std::any_of(block.begin(), block.end(), [](const Statement& s) {
    if (s.kind == Statement::Kind::if_) return always_returns(s.body) && always_returns(s.otherwise);
    if (s.kind == Statement::Kind::while_)
      return s.value->kind == syntax::Expr::Kind::boolean && s.value->number == 1;
    return s.kind == Statement::Kind::return_;
  });
}

bool returns_value(const syntax::Block& block) {
  return std::any_of(block.begin(), block.end(), [](const Statement& s) {
    return (s.kind == Statement::Kind::return_ && s.value) || returns_value(s.body) ||
           returns_value(s.otherwise);
  });
}

}  // namespace

/// All functions of a file are known from its start, so that two can call each other.
void Checker::announce_functions(const syntax::Block& block) {
  for (const Statement& item : block) {
    if (item.kind == Statement::Kind::function &&
        !functions_.emplace(item.name.text, FunctionSource{&item}).second) {
      throw Fault(item.name.where, fmt::format("the function '{}' is already declared", item.name.text));
    }
  }
}

const Checker::FunctionSource* Checker::find_function(const syntax::Expr& call) const {
  const syntax::Name& name = call.name;
  const auto own = functions_.find(name.text);
  if (own != functions_.end() && name.where.file != ir::Program::prelude_file) return &own->second;
  const stdlib::Extensions* host =
      name.where.file != ir::Program::prelude_file ? request_.extensions : nullptr;
  if (host != nullptr && (host->functions.contains(name.text) || host->distributions.contains(name.text)))
    return nullptr;
  const FunctionSource* found = nullptr;
  for (auto [entry, end] = prelude_.equal_range(name.text); entry != end; ++entry) {
    found = &entry->second;
    if (found->syntax->parameters.size() >= call.operands.size()) break;
  }
  return found;
}

/// A function is checked when it is called; here too, if its types are all written out.
void Checker::function(const Statement& statement) {
  FunctionSource& source = functions_.at(statement.name.text);
  source.visible = program_.variables.size();
  std::vector<Type> arguments;
  for (const syntax::Parameter& parameter : statement.parameters) {
    if (parameter.type) arguments.push_back(plain_type(*parameter.type));
  }
  if (arguments.size() == statement.parameters.size()) instantiate(source, arguments);
}

ir::Expr Checker::user_call(const FunctionSource& source, const syntax::Expr& expr) {
  const auto& parameters = source.syntax->parameters;
  std::vector<std::string> names;
  names.reserve(parameters.size());
  for (const syntax::Parameter& parameter : parameters) names.push_back(parameter.name.text);
  std::vector<ir::Expr> arguments;
  std::vector<Type> types;
  for (const syntax::Expr* written : match_arguments(expr, names)) {
    const syntax::Parameter& parameter = parameters[types.size()];
    const Type wanted = parameter.type ? plain_type(*parameter.type) : Type{};
    types.push_back(
        parameter_type(parameter, arguments.emplace_back(expression(*written, &wanted)), expr.name));
  }
  const ir::FunctionId id = callee(source, types, expr.where);
  return {ir::Call{id}, *instances_[id].result, expr.where, std::move(arguments)};
}

Type Checker::parameter_type(const syntax::Parameter& parameter, const ir::Expr& argument,
                             const syntax::Name& function) const {
  const std::string subject = fmt::format("'{}' of {}", parameter.name.text, function.text);
  const Type type = parameter.type ? plain_type(*parameter.type) : argument.type;
  if (parameter.type) require_fits(argument, type, subject, false);
  if (argument.type == nothing) require_value(argument, subject);
  return type;
}

ir::FunctionId Checker::callee(const FunctionSource& source, const std::vector<Type>& arguments, Span where) {
  ir::FunctionId id = ir::none;
  try {
    id = instantiate(source, arguments);
  } catch (const Fault& fault) {
    if (fault.where.file != ir::Program::prelude_file || where.file == ir::Program::prelude_file) throw;
    throw Fault(where, fmt::format("in {}: {}", source.syntax->name.text, fault.message));
  }
  Instance& instance = instances_[id];
  instance.assumed = instance.assumed || instance.open;
  if (!instance.result) {
    instances_[context_.function].incomplete = true;
    throw ResultUnknown();
  }
  if (context_.function != ir::none) program_.functions[context_.function].callees.push_back(id);
  return id;
}

/// The type of a recursive function is a fixed point: its body is checked again until the type stops
/// changing.
ir::FunctionId Checker::instantiate(const FunctionSource& source, const std::vector<Type>& arguments) {
  const auto known = std::find_if(instances_.begin(), instances_.end(), [&](const Instance& other) {
    return other.source == &source && other.arguments == arguments;
  });
  if (known != instances_.end()) return static_cast<ir::FunctionId>(known - instances_.begin());

  const Statement& syntax = *source.syntax;
  const ir::FunctionId id = instances_.size();
  if (id >= most_instances)
    throw Fault(syntax.name.where,
                "the program has too many functions, counting each once for each list of argument types");
  std::optional<Type> result;
  if (syntax.type)
    result = plain_type(*syntax.type);
  else if (!returns_value(syntax.body))
    result = nothing;
  if (result != nothing && !always_returns(syntax.body)) {
    throw Fault(syntax.name.where,
                fmt::format("'{}' can reach its end without returning a value", syntax.name.text));
  }
  while (true) {
    instances_.resize(id);
    program_.functions.resize(id);
    instances_.push_back({&source, arguments, result});
    program_.functions.push_back(
        {.name = syntax.name.text, .in_library = syntax.where.file == ir::Program::prelude_file});
    check_body(id);
    if (!instances_[id].assumed || instances_[id].result == result) break;
    result = instances_[id].result;
  }
  if (instances_[id].incomplete) {
    const auto callers_end = instances_.begin() + static_cast<std::ptrdiff_t>(id);
    const auto caller = std::find_if(instances_.begin(), callers_end,
                                     [](const Instance& other) { return other.open && !other.result; });
    if (caller == callers_end)
      throw Fault(syntax.name.where, fmt::format("the recursion in '{}' never ends", syntax.name.text),
                  "some return must not call it again");
    caller->assumed = true;
  }
  instances_[id].open = false;
  program_.functions[id].result = instances_[id].result.value_or(nothing);
  return id;
}

void Checker::check_body(ir::FunctionId id) {
  const Statement& syntax = *instances_[id].source->syntax;
  Context outer = std::exchange(context_, Context{id, {Scope()}});
  std::vector<ir::Define> parameters;
  for (const syntax::Parameter& parameter : syntax.parameters) {
    std::optional<ir::Extents> extents;
    if (parameter.type) extents = declared(*parameter.type, true).extents;
    parameters.push_back({declare(parameter.name, instances_[id].arguments[parameters.size()], Role::fixed),
                          std::move(extents), std::nullopt});
  }
  std::optional<ir::Extents> result_extents;
  if (syntax.type) result_extents = declared(*syntax.type, true).extents;
  ir::Block body = block(syntax.body);
  ir::Function& function = program_.functions[id];
  function.parameters = std::move(parameters);
  function.result_extents = std::move(result_extents);
  function.body = std::move(body);
  context_ = std::move(outer);
}

ir::Return Checker::return_statement(const Statement& statement) {
  if (context_.function == ir::none) throw Fault(statement.where, "'return' belongs in a function");
  const std::optional<Type> so_far = instances_[context_.function].result;
  if (!statement.value) {
    if (so_far != nothing) throw Fault(statement.where, "this 'return' needs a value");
    return {};
  }
  ir::Expr value = expression(*statement.value, so_far ? &*so_far : nullptr);
  if (value.type == nothing) require_value(value, "what is returned");
  Instance& instance = instances_[context_.function];
  if (instance.source->syntax->type)
    require_fits(value, *instance.result, "the result", false);
  else
    instance.result =
        instance.result ? common_type(*instance.result, value, "the results of a function") : value.type;
  return {std::move(value)};
}

}  // namespace hunch::check
