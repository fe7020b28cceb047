// Finds the scalars that `--observe` and `--init` name, and clamps the observed ones in a plan.
#include "runtime/api/evidence.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/passes/definitions.hpp"
#include "compiler/source/text.hpp"

namespace hunch::api {
namespace {

using Role = ir::Variable::Role;

/// What messages call the values, and what is done with them.
struct Purpose {
  std::string_view noun, on, verb, participle;
};
constexpr Purpose observing{"evidence", "on", "observe", "observed"};
constexpr Purpose starting{"starting value", "of", "start", "given a start"};

const plan::Symbol& find_symbol(const plan::Bound& bound, std::string_view name, const Purpose& purpose) {
  if (const auto found = bound.symbols.find(name); found != bound.symbols.end()) return found->second;
  std::vector<std::string> names;
  for (const auto& [known, symbol] : bound.symbols) {
    if (symbol.value.has_registers()) names.push_back(known);
  }
  throw Fault({}, fmt::format("there is no variable '{}' to {}", name, purpose.verb),
              suggest(name, names, "the variables are"));
}

/// The row of `array` that a written index picks on the variable's `axis`.
plan::Value row_of(const plan::Value& array, std::string_view index, const ir::Program& program,
                   const ir::Variable& variable, std::size_t axis, const Purpose& purpose) {
  if (array.shape().empty())
    throw Fault(variable.where,
                fmt::format("the {} has more indices than '{}' has axes", purpose.noun, variable.name));
  double position = parse_number(index).value_or(0);
  if (axis < variable.axis_names.size() && variable.axis_names[axis] != ir::none) {
    const std::vector<std::string>& states = program.enumerations[variable.axis_names[axis]].states;
    if (const auto found = std::find(states.begin(), states.end(), index); found != states.end())
      position = static_cast<double>(found - states.begin() + 1);
  }
  if (position != std::floor(position) || position < 1 || position > static_cast<double>(array.shape()[0])) {
    throw Fault(variable.where,
                fmt::format("the {} has the index {}, which is outside the bounds 1..{} of '{}'",
                            purpose.noun, index, array.shape()[0], variable.name));
  }
  const Shape row(array.shape().begin() + 1, array.shape().end());
  return array.part((static_cast<std::size_t>(position) - 1) * size_of(row), row);
}

plan::Symbol find_target(const plan::Bound& bound, std::string_view text, const Purpose& purpose) {
  const std::size_t bracket = text.find('[');
  if (bracket == std::string_view::npos || !text.ends_with(']') || bound.symbols.contains(text))
    return find_symbol(bound, text, purpose);
  plan::Symbol part = find_symbol(bound, trimmed(text.substr(0, bracket)), purpose);
  std::size_t axis = 0;
  for (const std::string& index : split(text.substr(bracket + 1, text.size() - bracket - 2), ",")) {
    part.value = row_of(part.value, trimmed(index), *bound.program, bound.program->variables[part.variable],
                        axis++, purpose);
  }
  return part;
}

Evidence resolve(const plan::Bound& bound, const bind::Inputs& observations, const Purpose& purpose) {
  Evidence evidence;
  for (const auto& [name, input] : observations) {
    if (input->is_file) continue;
    const auto [id, target] = find_target(bound, name, purpose);
    const ir::Variable& variable = bound.program->variables[id];
    const plan::Value value = bind::typed_value(*input, name, variable.type.with_rank(target.shape().size()),
                                                *bound.program, variable.where);
    if (value.shape() != target.shape()) {
      throw Fault(variable.where,
                  fmt::format("'{}' has shape {}, but its {} has shape {}", name, to_string(target.shape()),
                              purpose.noun, to_string(value.shape())));
    }
    for (std::size_t i = 0; i < value.size(); ++i) {
      if (value[i].is_hole() || target[i] == value[i]) continue;
      if (!target[i].is_register()) {
        throw Fault(variable.where,
                    fmt::format("'{}{}' is not random, so it cannot be {}", name,
                                element_suffix(target.shape(), i), purpose.participle),
                    variable.role == Role::data ? "data is given with --set or --data" : "");
      }
      if (!std::isfinite(value[i].raw()))
        throw Fault(variable.where, fmt::format("the {} {} '{}' must be finite, but is {}", purpose.noun,
                                                purpose.on, name, value[i].raw()));
      evidence.targets.push_back({target[i], id});
      evidence.values.push_back(value[i].raw());
    }
  }
  return evidence;
}

}  // namespace

Evidence resolve_evidence(const plan::Bound& bound, const bind::Inputs& observations) {
  return resolve(bound, observations, observing);
}

std::vector<inference::Job::Start> resolve_starts(const plan::Plan& plan, const bind::Inputs& values) {
  std::vector<inference::Job::Start> starts;
  if (values.empty()) return starts;
  const Evidence given = resolve(*plan.bound, values, starting);
  const passes::Definitions definitions(plan.main.instructions);
  for (const auto& [term, id] : given.targets) {
    const std::size_t source = definitions.of(term.reg(), term.element());
    const ir::Variable& variable = plan.bound->program->variables[id];
    if (source == ir::none || !plan::is_site(plan.main.instructions[source]))
      throw Fault(
          variable.where,
          fmt::format("'{}' is computed, or drawn under a random branch, so it cannot be given a start",
                      variable.name),
          "give one to the variables that it comes from");
    starts.push_back({{term.reg(), term.element(), 1, 0}, given.values[starts.size()]});
  }
  return starts;
}

void add_evidence(plan::Plan& plan, const Evidence& evidence) {
  plan.evidence = evidence.values;
  std::uint32_t slot = 0;
  for (const auto& [term, id] : evidence.targets) {
    const ir::Variable& variable = plan.bound->program->variables[id];
    plan.main.instructions.push_back({plan::Clamp{variable.type.kind != Kind::real},
                                      1,
                                      {},
                                      {{term.reg(), term.element(), 1, 0}, {plan::evidence, slot++, 1, 0}},
                                      variable.where});
  }
}

}  // namespace hunch::api
