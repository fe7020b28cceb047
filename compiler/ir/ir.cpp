// Prints the IR, and names its types and elements.
#include "compiler/ir/ir.hpp"

#include <fmt/format.h>

#include <array>

#include "stdlib/base/overloaded.hpp"

namespace hunch::ir {
namespace {

std::string scalar_name(const Type& type, const Program& program) {
  if (type.enumeration != none) return program.enumerations[type.enumeration].name;
  return type.kind == Kind::boolean ? "bool" : type.kind == Kind::real ? "real" : "int";
}

template <class Enum, std::size_t N>
std::string name_of(Enum value, const std::array<const char*, N>& names) {
  return names[static_cast<std::size_t>(value)];
}

std::string ode_text(const std::string& function, const std::vector<std::string>& operands) {
  std::vector<std::string> positional{function, operands[Ode::initial], operands[Ode::times]};
  positional.insert(positional.end(), operands.begin() + Ode::further, operands.end());
  return fmt::format("ode({}, start = {}, tolerance = {}, stiff = {})", fmt::join(positional, ", "),
                     operands[Ode::start], operands[Ode::tolerance], operands[Ode::stiff]);
}

class Printer {
 public:
  explicit Printer(const Program& program) : program_(program) {}

  std::string print() && {
    for (const Function& function : program_.functions) {
      std::vector<std::string> parameters;
      for (const Define& parameter : function.parameters) parameters.push_back(declared(parameter));
      nest(fmt::format("fn {}({}) -> {}", function.name, fmt::join(parameters, ", "),
                       type_name(function.result, std::nullopt)),
           function.body);
    }
    for (const Statement& statement : program_.main) print(statement);
    return std::move(text_);
  }

 private:
  std::string type_name(const Type& type, const std::optional<Extents>& extents) const {
    if (!type.is_value()) return type.form == Type::Form::nothing ? "nothing" : "distribution";
    std::vector<std::string> axes(type.rank, "_");
    for (std::size_t axis = 0; extents && axis < extents->size(); ++axis)
      axes[axis] = text((*extents)[axis].size);
    return scalar_name(type, program_) + (axes.empty() ? "" : fmt::format("[{}]", fmt::join(axes, ", ")));
  }

  std::string declared(const Define& define) const {
    const Variable& variable = program_.variables[define.variable];
    return variable.name + ": " + type_name(variable.type, define.extents);
  }

  std::string text(const Expr& expr) const {
    std::vector<std::string> parts;
    for (const Expr& operand : expr.operands) parts.push_back(text(operand));
    const auto call = [&](std::string_view name) {
      return fmt::format("{}({})", name, fmt::join(parts, ", "));
    };
    const auto infix = [&](std::string_view op) { return fmt::format("({} {} {})", parts[0], op, parts[1]); };
    return std::visit(
        Overloaded{
            [&](const Literal& n) { return fmt::format("{}", n.value); },
            [&](const Table& n) { return "table" + hunch::to_string(n.shape); },
            [&](const Read& n) { return program_.variables[n.variable].name; },
            [&](const OpenState& n) { return n.name; },
            [&](const StateCount& n) { return program_.enumerations[n.enumeration].name; },
            [&](const Array&) { return fmt::format("[{}]", fmt::join(parts, ", ")); },
            [&](const Comprehension& n) {
              return fmt::format("[{} for {} in {}]", parts[0], program_.variables[n.variable].name,
                                 parts[1]);
            },
            [&](const Range&) { return parts[0] + ".." + parts[1]; },
            [&](const Index&) {
              return fmt::format("{}[{}]", parts[0], fmt::join(parts.begin() + 1, parts.end(), ", "));
            },
            [&](const Conditional&) { return fmt::format("({} ? {} : {})", parts[0], parts[1], parts[2]); },
            [&](const Map& n) {
              return n.function->summary.empty() && parts.size() == 2 ? infix(n.function->name)
                                                                      : call(n.function->name);
            },
            [&](const Reduce& n) { return call(n.reduction->name); },
            [&](const Apply& n) { return call(n.function->name); },
            [&](const MatrixProduct&) { return infix("@"); },
            [&](const Call& n) { return call(program_.functions[n.function].name); },
            [&](const Foreign& n) { return call(n.function->name); },
            [&](const Ode& n) { return ode_text(program_.functions[n.function].name, parts); },
            [&](const Require&) { return call("checked"); },
            [&](const Law& n) { return call(n.distribution->signature().name); },
            [&](const DefinedLaw& n) { return call(program_.distributions[n.distribution].name); },
            [&](Combine n) {
              return call(name_of(n, std::array{"truncated", "censored", "mixture", "markov_chain", "icar",
                                                "zero_inflated", "hurdle", "partly_censored", "weighted"}));
            },
            [&](Measure n) {
              return call(name_of(n, std::array{"log_density", "cdf", "quantile", "log_cdf", "log_ccdf"}));
            }},
        expr.node);
  }

  std::string given(const Expr& value, bool draws) const { return (draws ? " ~ " : " = ") + text(value); }
  void line(const std::string& content) { text_ += std::string(2 * depth_, ' ') + content + "\n"; }
  void nest(const std::string& head, const Block& block) {
    line(head);
    ++depth_;
    for (const Statement& statement : block) print(statement);
    --depth_;
  }

  void print(const Statement& statement) {
    std::visit(
        Overloaded{
            [&](const Define& n) {
              const auto role = program_.variables[n.variable].role;
              line(name_of(role, std::array{"let ", "param ", "data ", "", "var ", ""}) + declared(n) +
                   (n.value ? given(*n.value, role == Variable::Role::random) : ""));
            },
            [&](const Store& n) { line(text(n.target) + given(n.value, !n.value.type.is_value())); },
            [&](const Relate& n) {
              line(name_of(n.verb, std::array{"observe ", "observe ", "propose ", "move "}) + text(n.target) +
                   given(n.value, !n.value.type.is_value()));
            },
            [&](const Use& n) {
              line(name_of(n.verb, std::array{"condition ", "factor ", "minimize ", ""}) + text(n.value));
            },
            [&](const If& n) {
              nest("if " + text(n.condition), n.body);
              if (!n.otherwise.empty()) nest("else", n.otherwise);
            },
            [&](const For& n) {
              nest("for " + program_.variables[n.variable].name + " in " + text(n.over), n.body);
            },
            [&](const While& n) { nest("while " + text(n.condition), n.body); },
            [&](const Return& n) { line(n.value ? "return " + text(*n.value) : "return"); },
            [&](const Query& n) {
              line("query " + (n.labelled ? n.label + " = " : "") + text(n.value) +
                   (n.given ? " given " + text(*n.given) : ""));
            }},
        statement.node);
  }

  const Program& program_;
  std::string text_;
  std::size_t depth_ = 1;
};

}  // namespace

VariableId root_variable(const Expr& expr) {
  const auto* read = (expr.as<Index>() != nullptr ? expr.operands[0] : expr).as<Read>();
  return read != nullptr ? read->variable : none;
}

std::string element_name(const Program& program, VariableId variable, const Shape& shape,
                         std::size_t element) {
  const Variable& declared = program.variables[variable];
  std::vector<std::string> indices(shape.size());
  for (std::size_t axis = shape.size(); axis-- > 0; element /= shape[axis]) {
    const std::size_t names = axis < declared.axis_names.size() ? declared.axis_names[axis] : none;
    const std::size_t position = element % shape[axis];
    const bool named = names != none && position < program.enumerations[names].states.size();
    indices[axis] = named ? program.enumerations[names].states[position] : std::to_string(position + 1);
  }
  return shape.empty() ? declared.name : fmt::format("{}[{}]", declared.name, fmt::join(indices, ","));
}

std::string describe(const Type& type, const Program& program) {
  if (type.form == Type::Form::nothing) return "nothing";
  if (!type.is_value()) return type.form == Type::Form::law ? "a distribution" : "a list of distributions";
  const std::string element = scalar_name(type, program);
  if (type.rank == 0)
    return (type.enumeration != none ? "a state of " : element == "int" ? "an " : "a ") + element;
  if (type.rank <= 2) return fmt::format("a {} of {}", type.rank == 1 ? "vector" : "matrix", element);
  return fmt::format("an array of {} with {} axes", element, type.rank);
}

std::string to_string(const Program& program) { return Printer(program).print(); }

}  // namespace hunch::ir
