// Cells, frames, and the trail of writes.
#include "compiler/bind/environment.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace hunch::bind {
namespace {

bool same_laws(const Laws& first, const Laws& second) {
  return std::equal(first.begin(), first.end(), second.begin(), second.end(), [](const Law& a, const Law& b) {
    const auto same = [](const Value& x, const Value& y) { return x.same_as(y) && x.is_constant(); };
    return a.distribution == b.distribution &&
           std::equal(a.arguments.begin(), a.arguments.end(), b.arguments.begin(), b.arguments.end(), same);
  });
}

}  // namespace

bool same_constants(const Cell& a, const Cell& b) {
  return !a.indexed && a.value.same_as(b.value) && !a.value.has_registers() && same_laws(a.laws, b.laws);
}

std::string Environment::element_name(ir::VariableId id, std::size_t element) {
  return ir::element_name(program_, id, cell(id).value.shape(), element);
}

Cell& Environment::declare(Cell& cell, Value value) {
  cell = {.value = std::move(value), .set = true, .depth = builder_.depth(), .serial = ++serials_};
  return cell;
}

void Environment::adopt(ir::VariableId id, const Cell& content) { (cell(id) = content).serial = ++serials_; }

void Environment::write(Cell& cell, std::size_t element, Term term) {
  HUNCH_ASSERT(cell.serial != 0 && element < cell.value.size());
  if (cell.depth < builder_.depth()) trail_.push_back({&cell, element, cell.value[element]});
  cell.value.set(element, term);
}

void Environment::write_late(Cell& cell, std::size_t element, Term term) {
  late_.push_back({&cell, element, cell.value[element]});
  cell.value.set(element, term);
}

void Environment::end_late_writes(bool kept) {
  for (; !kept && !late_.empty(); late_.pop_back())
    late_.back().cell->value.set(late_.back().element, late_.back().term);
  late_ = std::vector<Write>();
}

void Environment::assign(Cell& cell, const Value& value, std::string_view subject) {
  if (cell.depth == builder_.depth()) {
    cell.value = value;
    return;
  }
  if (value.shape() != cell.value.shape()) {
    throw Fault(builder_.where(),
                fmt::format("the shape of {} cannot depend on chance, but may be {} or {}", subject,
                            to_string(cell.value.shape()), to_string(value.shape())));
  }
  for (std::size_t i = 0; i < value.size(); ++i) write(cell, i, value[i]);
}

void Environment::offer(Cell& cell, const Value& value, std::string_view subject) {
  if (!cell.set && cell.depth < builder_.depth()) cell.value = Value::filled(value.shape(), 0);
  cell.set = true;
  assign(cell, value, subject);
}

Frame& Environment::push_frame(ir::FunctionId function, std::vector<Cell> arguments) {
  const ir::Function& code = program_.functions[function];
  HUNCH_ASSERT(arguments.size() == code.parameters.size());
  Frame& frame = frames_.emplace_back(
      Frame{function, builder_.depth(), std::move(arguments), std::vector<Cell>(code.slots), {}, {}});
  declare(frame.result, {}).set = false;
  declare(frame.returned, {});
  return frame;
}

Cell Environment::pop_frame() {
  // Else the trail could still point into the frame.
  HUNCH_ASSERT(frame().depth == builder_.depth());
  Cell result = std::move(frame().result);
  frames_.pop_back();
  return result;
}

Writes Environment::undo(Mark mark) {
  HUNCH_ASSERT(mark.writes <= trail_.size() && mark.frames <= frames_.size());
  Writes writes;
  for (; trail_.size() > mark.writes; trail_.pop_back()) {
    const auto [changed, element, old] = trail_.back();
    writes.try_emplace({changed->serial, element}, Write{changed, element, changed->value[element]});
    changed->value.set(element, old);
  }
  frames_.resize(mark.frames);
  return writes;
}

void Environment::abandon_statement() {
  using Role = ir::Variable::Role;
  for (const ir::Variable& declared : program_.variables) {
    if (!declared.local && (declared.role == Role::changing || declared.role == Role::deferred))
      globals_[declared.slot].set = false;
  }
  frames_.clear();
  trail_.clear();
}

}  // namespace hunch::bind
