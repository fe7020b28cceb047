// Inlines calls, and compiles the procedures of recursions.
#include "compiler/bind/calls.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "compiler/bind/nest.hpp"

namespace hunch::bind {
namespace {

/// Recursion that the data decides is unfolded this deep; the engine runs the rest.
constexpr std::size_t deepest_unfolding = 64;

}  // namespace

std::vector<ir::VariableId> outer_reads(const ir::Program& program, ir::FunctionId function) {
  std::set<ir::VariableId> variables;
  std::set<ir::FunctionId> seen{function};
  for (std::vector<ir::FunctionId> pending{function}; !pending.empty();) {
    const ir::Function& code = program.functions[pending.back()];
    pending.pop_back();
    variables.insert(code.outer_reads.begin(), code.outer_reads.end());
    std::copy_if(code.callees.begin(), code.callees.end(), std::back_inserter(pending),
                 [&](ir::FunctionId callee) { return seen.insert(callee).second; });
  }
  return {variables.begin(), variables.end()};
}

Cell Calls::call(ir::FunctionId function, std::vector<Cell> arguments) {
  const Frames& frames = environment_.frames();
  const auto active = std::find_if(frames.rbegin(), frames.rend(),
                                   [&](const Frame& frame) { return frame.function == function; });
  if (active != frames.rend() && (active->depth < builder_.depth() || frames.size() > deepest_unfolding))
    return call_procedure(*active, std::move(arguments));
  return inline_call(function, std::move(arguments));
}

Cell Calls::inline_call(ir::FunctionId function, std::vector<Cell> arguments) {
  const ir::Function& code = environment_.program().functions[function];
  Frame& frame = environment_.push_frame(function, std::move(arguments));
  for (std::size_t p = 0; p < code.parameters.size(); ++p) {
    const ir::Define& parameter = code.parameters[p];
    const Cell& argument = frame.arguments[p];
    if (parameter.extents && !parameter.extents->empty()) {
      expressions_.match_extents(
          *parameter.extents, argument.value.shape(),
          fmt::format("'{}' of {}", environment_.variable(parameter.variable).name, code.name));
    }
    environment_.declare(parameter.variable, argument.value).laws = argument.laws;
  }
  execute_(code.body);
  if (code.result.is_value() && !frame.result.set)
    throw ValueFault(builder_.where(), fmt::format("'{}' never returns", code.name));
  if (code.result_extents && !code.result_extents->empty())
    expressions_.match_extents(*code.result_extents, frame.result.value.shape(),
                               "the result of " + code.name);
  return environment_.pop_frame();
}

void Calls::return_from(const ir::Return& statement) {
  if (statement.value) set_result(*statement.value);
  environment_.set_returned(true);
}

void Calls::set_result(const ir::Expr& value) {
  // Side by side, so that one shows the shape of the result to a recursive call in the other.
  if (value.as<ir::Conditional>() != nullptr && value.type.is_value()) {
    return control_.branch(
        expressions_.evaluate(value.operands[0])[0], [&] { set_result(value.operands[1]); },
        [&] { set_result(value.operands[2]); });
  }
  Cell result = expressions_.evaluate_any(value);
  Frame& frame = environment_.frame();
  if (!value.type.is_value() && frame.depth < builder_.depth()) {
    throw Fault(builder_.where(),
                "which distribution a function returns cannot depend on a random 'if' or loop",
                "write: return c ? first : second");
  }
  environment_.offer(frame.result, result.value, "the result");
  frame.result.laws = std::move(result.laws);
}

/// An argument that is the same constant as in the active call stays a constant. The others become inputs.
Cell Calls::call_procedure(const Frame& active, std::vector<Cell> arguments) {
  if (builder_.nest() != nullptr) throw Unfit();
  const ir::Function& code = environment_.program().functions[active.function];
  const std::vector<ir::VariableId> outer = outer_reads(environment_.program(), active.function);
  Procedure wanted{active.function, std::move(arguments), {}, active.result.value.shape()};
  for (const ir::VariableId id : outer) wanted.parameters.push_back(environment_.cell(id));
  if (code.result.rank > 0 && !active.result.set) {
    if (!code.result_extents)
      throw Fault(builder_.where(),
                  fmt::format("the shape of the result of '{}' is not known here", code.name),
                  "put the case that ends the recursion first");
    wanted.result = expressions_.shape_from(*code.result_extents);
  }
  std::vector<Operand> operands;
  for (std::size_t p = 0; p < wanted.parameters.size(); ++p) {
    const Cell& parameter = wanted.parameters[p];
    wanted.is_input.push_back(
        !same_constants(parameter, p < active.arguments.size() ? active.arguments[p] : parameter));
    if (!wanted.is_input.back()) continue;
    if (!parameter.laws.empty())
      throw Fault(builder_.where(), "a distribution that a random recursion uses cannot change or be random",
                  "pass its arguments instead");
    operands.push_back(builder_.operand(parameter.value));
  }
  const auto known = std::find_if(procedures_.begin(), procedures_.end(), [&](const Procedure& other) {
    bool same = other.function == wanted.function && other.is_input == wanted.is_input &&
                other.result == wanted.result;
    for (std::size_t p = 0; same && p < other.parameters.size(); ++p) {
      const Cell& mine = wanted.parameters[p];
      same = other.is_input[p] ? other.parameters[p].value.shape() == mine.value.shape()
                               : same_constants(other.parameters[p], mine);
    }
    return same;
  });
  const auto index = static_cast<std::size_t>(known - procedures_.begin());
  if (known == procedures_.end()) {
    procedures_.push_back(wanted);
    bodies_.emplace_back();
    HUNCH_ASSERT(bodies_.size() == procedures_.size());
    compile_procedure(index, outer);
  }
  const Shape result = code.result.is_value() ? wanted.result : Shape{0};
  return {.value = builder_.emit(plan::Call{index}, 1, std::move(operands), result,
                                 {.random = true, .may_be_nan = true}),
          .set = true};
}

void Calls::compile_procedure(std::size_t index, std::span<const ir::VariableId> outer) {
  const Procedure procedure = procedures_[index];
  const ir::Function& code = environment_.program().functions[procedure.function];
  // The body sees no caller: its own calls of the function lead back to a procedure.
  Frames callers = environment_.exchange_frames({});
  std::vector<Builder::Iteration> iterations = builder_.exchange_iterations({});
  Value result = Value::filled(code.result.is_value() ? procedure.result : Shape{0}, 0);
  std::size_t shadowed = 0;
  Control::Trial trial = control_.attempt([&] {
    std::vector<Cell> parameters = procedure.parameters;
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      if (!procedure.is_input[p]) continue;
      Facts facts = builder_.facts(parameters[p].value);
      facts.may_be_nan = true;
      parameters[p].value = builder_.add_input(parameters[p].value.shape(), facts);
      if (p < code.parameters.size()) continue;
      environment_.assign(environment_.cell(outer[p - code.parameters.size()]), parameters[p].value,
                          "a variable");
      shadowed += parameters[p].value.size();
    }
    parameters.resize(code.parameters.size());
    const Cell returned = inline_call(procedure.function, std::move(parameters));
    if (!code.result.is_value()) return;
    if (returned.value.shape() != procedure.result)
      throw Fault(builder_.where(),
                  fmt::format("the shape of the result of '{}' cannot depend on chance", code.name));
    result = returned.value;
  });
  environment_.exchange_frames(std::move(callers));
  builder_.exchange_iterations(std::move(iterations));
  if (trial.writes.size() > shadowed)
    throw Fault(builder_.where(), "a random recursion cannot draw data that is missing");
  builder_.close(trial.draft, result);
  bodies_[index] = std::move(trial.draft.block);
}

}  // namespace hunch::bind
