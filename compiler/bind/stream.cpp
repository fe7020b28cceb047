// Hides the streamed data, runs its loop, and cuts the plan at that loop.
#include "compiler/bind/stream.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace hunch::bind {

void Stream::hide(ir::VariableId defined) {
  if (defined != data_) return;
  hidden_ = environment_.cell(data_).value;
  environment_.cell(data_).set = false;
  for (const ir::Statement& statement : environment_.program().main) {
    const auto* define = std::get_if<ir::Define>(&statement.node);
    if (define == nullptr || define->variable != data_) continue;
    if (define->extents->empty() || !define->extents->front().takes_length)
      throw Fault(statement.where,
                  "data that a filter gets one element at a time needs a first axis of its own",
                  "as in: data y: real[T]");
    environment_.cell(ir::root_variable(define->extents->front().size)).set = false;
  }
}

Fault Stream::misuse(Span where) const {
  return {where, fmt::format("a filter gets '{0}' one element at a time, so the program can use it only "
                             "in one top-level 'for value in {0}', and cannot use its length",
                             name())};
}

bool Stream::feeds(const ir::For& loop) const {
  const auto* over = loop.over.as<ir::Read>();
  const auto is_it = [&](const ir::Statement& statement) {
    return std::get_if<ir::For>(&statement.node) == &loop;
  };
  return hidden_ && over != nullptr && over->variable == data_ &&
         std::ranges::any_of(environment_.program().main, is_it);
}

std::vector<ir::VariableId> Stream::carried_variables() const {
  std::vector<ir::VariableId> carried;
  for (ir::VariableId id = 0; id < environment_.program().variables.size(); ++id) {
    const ir::Variable& declared = environment_.variable(id);
    if (!declared.top_level || !declared.type.is_value()) continue;
    const Cell& cell = environment_.cell(id);
    if (cell.set && cell.value.size() > 0 &&
        (declared.role == ir::Variable::Role::changing || cell.value.has_registers()))
      carried.push_back(id);
  }
  return carried;
}

std::vector<Value> Stream::run(const ir::For& loop, const std::function<void()>& body) {
  HUNCH_ASSERT(hidden_ && builder_.depth() == 0);
  const std::vector<ir::VariableId> carried = carried_variables();
  const std::size_t begin = builder_.open_instructions();
  std::vector<Shape> shapes;
  for (const ir::VariableId id : carried) {
    Cell& cell = environment_.cell(id);
    shapes.push_back(cell.value.shape());
    if (!resumes_) continue;
    const bool random =
        builder_.facts(cell.value).random || environment_.variable(id).role == ir::Variable::Role::changing;
    cell.value = builder_.add_input(shapes.back(),
                                    {.random = random, .may_be_nan = true, .may_be_undefined = cell.partial});
  }
  const Value array = *std::exchange(hidden_, std::nullopt);
  const Shape row = plan::but_first_axes(array.shape(), 1);
  for (std::size_t i = 0; i < array.shape()[0] && resumes_; ++i) {
    environment_.declare(loop.variable, array.part(i * size_of(row), row));
    body();
  }
  std::vector<Value> next;
  for (std::size_t c = 0; c < carried.size(); ++c) {
    if (next.emplace_back(environment_.cell(carried[c]).value).shape() != shapes[c])
      throw Fault(builder_.where(),
                  fmt::format("in a filter, '{}' must keep its shape from one observation to the next",
                              environment_.variable(carried[c]).name));
  }
  loop_ = Extent{begin, builder_.open_instructions()};
  return next;
}

void Stream::cut(plan::Plan& plan) const {
  if (!loop_)
    throw Fault(environment_.variable(data_).where,
                fmt::format("a filter needs a top-level loop 'for value in {}'", name()));
  std::vector<plan::Instruction>& instructions = plan.main.instructions;
  if (const plan::Instruction* late =
          plan::find(plan, std::span(instructions).subspan(loop_->end), plan::is_evidence))
    throw Fault(late->where, fmt::format("a filter can have no evidence after its loop over '{}'", name()));
  if (!resumes_) {
    instructions.resize(loop_->begin);
    plan.outputs.clear();
    return;
  }
  std::vector<bool> known(plan.register_sizes.size());
  for (const plan::Register input : plan.main.inputs) known[input] = true;
  instructions.erase(instructions.begin(), instructions.begin() + static_cast<std::ptrdiff_t>(loop_->begin));
  const auto require_known = [&](Operand operand, Span where) {
    if (!operand.is_fixed() && !known[operand.reg])
      throw Fault(
          where,
          fmt::format("in a filter, only variables carry random values into the loop over '{}'", name()),
          "put queries and named distributions inside the loop, or after it");
  };
  for (const plan::Instruction& instruction : instructions) {
    for (const Operand& operand : instruction.operands) require_known(operand, instruction.where);
    if (instruction.result.width > 0) known[instruction.result.reg] = true;
  }
  for (const plan::Output& output : plan.outputs) require_known(output.value, output.where);
}

}  // namespace hunch::bind
