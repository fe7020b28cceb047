// A program whose data comes one element at a time. Its plan is either all that stands before the loop over
// that data, or the loop and the queries after it.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {

void Binder::hide_stream() {
  streamed_ = cell(options_.stream).value;
  cell(options_.stream).set = false;
  for (const ir::Statement& statement : program_.main) {
    const auto* define = std::get_if<ir::Define>(&statement.node);
    if (define == nullptr || define->variable != options_.stream) continue;
    if (define->extents->empty() || !define->extents->front().takes_length)
      throw Fault(statement.where,
                  "data that a filter gets one element at a time needs a first axis of its own",
                  "as in: data y: real[T]");
    cell(ir::root_variable(define->extents->front().size)).set = false;
  }
}

void Binder::stream_through(const ir::For& loop) {
  std::vector<ir::VariableId> carried;
  for (ir::VariableId id = 0; id < program_.variables.size(); ++id) {
    const ir::Variable& declared = variable(id);
    if (!declared.top_level || !declared.type.is_value() || !cell(id).set || cell(id).value.size() == 0)
      continue;
    if (declared.role == ir::Variable::Role::changing || cell(id).value.has_registers())
      carried.push_back(id);
  }
  stream_span_.emplace(builder_.open_instructions(), 0);
  for (const ir::VariableId id : options_.resume ? carried : std::vector<ir::VariableId>())
    cell(id).value = builder_.add_input(
        cell(id).value.shape(),
        {.random = builder_.facts(cell(id).value).random || variable(id).role == ir::Variable::Role::changing,
         .may_be_nan = true,
         .may_be_undefined = cell(id).partial});
  std::vector<Shape> shapes(carried.size());
  std::ranges::transform(carried, shapes.begin(), [&](ir::VariableId id) { return cell(id).value.shape(); });
  const Value array = *std::exchange(streamed_, std::nullopt);
  const Shape row = plan::but_first_axes(array.shape(), 1);
  for (std::size_t i = 0; i < array.shape()[0] && options_.resume; ++i) {
    declare(cell(loop.variable), array.part(i * size_of(row), row));
    execute(loop.body);
  }
  for (std::size_t c = 0; c < carried.size(); ++c) {
    if (bound_->carried.emplace_back(cell(carried[c]).value).shape() != shapes[c])
      throw Fault(builder_.where,
                  fmt::format("in a filter, '{}' must keep its shape from one observation to the next",
                              variable(carried[c]).name));
  }
  stream_span_->second = builder_.open_instructions();
}

void Binder::finish_stream() {
  const std::string& name = variable(options_.stream).name;
  if (!stream_span_)
    throw Fault(variable(options_.stream).where,
                fmt::format("a filter needs a top-level loop 'for value in {}'", name));
  std::vector<plan::Instruction>& instructions = plan_.main.instructions;
  if (const plan::Instruction* late =
          plan::find(plan_, std::span(instructions).subspan(stream_span_->second), plan::is_evidence))
    throw Fault(late->where, fmt::format("a filter can have no evidence after its loop over '{}'", name));
  if (!options_.resume) {
    instructions.resize(stream_span_->first);
    plan_.outputs.clear();
    return;
  }
  std::vector<bool> known(plan_.register_sizes.size());
  for (const plan::Register input : plan_.main.inputs) known[input] = true;
  instructions.erase(instructions.begin(),
                     instructions.begin() + static_cast<std::ptrdiff_t>(stream_span_->first));
  const auto require_known = [&](Operand operand, Span where) {
    if (!operand.is_fixed() && !known[operand.reg])
      throw Fault(
          where, fmt::format("in a filter, only variables carry random values into the loop over '{}'", name),
          "put queries and named distributions inside the loop, or after it");
  };
  for (const plan::Instruction& instruction : instructions) {
    for (const Operand& operand : instruction.operands) require_known(operand, instruction.where);
    if (instruction.result.width > 0) known[instruction.result.reg] = true;
  }
  for (const plan::Output& output : plan_.outputs) require_known(output.value, output.where);
}

}  // namespace hunch::bind
