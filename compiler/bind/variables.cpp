#include <fmt/core.h>

#include "compiler/bind/binder.hpp"
#include "compiler/source/text.hpp"

namespace hunch::bind {

Cell& Binder::cell(ir::VariableId variable) {
  const ir::Variable& declared = program_.variables[variable];
  return (declared.local ? frames_.back().locals : globals_)[declared.slot];
}

Cell& Binder::declare(Cell& cell, Value value) {
  cell = {.value = std::move(value), .set = true, .depth = builder_.depth(), .serial = ++serials_};
  return cell;
}

void Binder::write(Cell& cell, std::size_t element, Term term) {
  if (cell.depth < builder_.depth()) trail_.push_back({&cell, element, cell.value[element]});
  cell.value.set(element, term);
}

void Binder::assign(Cell& cell, const Value& value, std::string_view subject) {
  if (cell.depth == builder_.depth()) {
    cell.value = value;
    return;
  }
  if (value.shape() != cell.value.shape()) {
    throw Fault(builder_.where,
                fmt::format("the shape of {} cannot depend on chance, but may be {} or {}", subject,
                            to_string(cell.value.shape()), to_string(value.shape())));
  }
  for (std::size_t i = 0; i < value.size(); ++i) write(cell, i, value[i]);
}

void Binder::offer(Cell& cell, const Value& value, std::string_view subject) {
  if (!cell.set && cell.depth < builder_.depth()) cell.value = Value::filled(value.shape(), 0);
  cell.set = true;
  assign(cell, value, subject);
}

std::size_t Binder::size_from(const ir::Expr& expr) {
  const At at(*this, expr.where);
  const Term size = evaluate(expr)[0];
  if (!size.is_constant())
    throw Fault(builder_.where, "the size of an array cannot be random",
                "a 'for' loop can have a random number of passes");
  if (size.raw() < 0)
    throw ValueFault(builder_.where, fmt::format("a size must be at least 0, but is {}", size.raw()));
  return static_cast<std::size_t>(size.raw());
}

Shape Binder::shape_from(const ir::Extents& extents) {
  Shape shape;
  for (const ir::Extent& extent : extents) shape.push_back(size_from(extent.size));
  builder_.require_room(shape);
  return shape;
}

void Binder::match_extents(const ir::Extents& extents, const Shape& shape, const std::string& subject) {
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    const ir::Expr& size = extents[axis].size;
    if (extents[axis].takes_length) {
      declare(cell(ir::root_variable(size)), Term(static_cast<double>(shape[axis])));
    } else if (const std::size_t wanted = size_from(size); wanted != shape[axis]) {
      const At at(*this, size.where);
      const std::string written =
          size.as<ir::Literal>() != nullptr ? "" : fmt::format("{} = ", program_.sources.text(size.where));
      throw Fault(builder_.where, fmt::format("{} has shape {}, but is declared with {}{} here", subject,
                                              to_string(shape), written, wanted));
    }
  }
}

Value Binder::fitted(const Value& value, const Shape& shape, std::string_view subject) const {
  if (!plan::broadcasts_to(value.shape(), shape)) {
    throw Fault(builder_.where, fmt::format("'{}' has shape {}, but this value has shape {}", subject,
                                            to_string(shape), to_string(value.shape())));
  }
  return value.broadcast(shape);
}

void Binder::define_data(const ir::Define& define) {
  const ir::Variable& declared = variable(define.variable);
  const ir::Extents& extents = *define.extents;
  const auto given = [&](const ir::Variable& wanted) -> std::optional<Value> {
    const auto found = inputs_.find(wanted.name);
    return found == inputs_.end() ? std::nullopt
                                  : std::optional(typed_value(*found->second, wanted.name, wanted.type,
                                                              program_, declared.where));
  };
  std::optional<Value> value = given(declared);
  if (value && value->size() == 0) {  // [] does not show the extents of its inner axes
    Shape shape = value->shape();
    for (std::size_t axis = 1; axis < shape.size() && shape[0] == 0; ++axis) {
      const ir::VariableId size = ir::root_variable(extents[axis].size);
      if (size == ir::none || cell(size).set) shape[axis] = size_from(extents[axis].size);
    }
    value = Value::filled(shape, 0);
  }
  if (!value && define.value) value = evaluate(*define.value);
  if (!value && options_.skip_absent_data) throw Absent();

  if (!value || value->shape().size() < extents.size()) {
    // Data that is only observed need not be given for a run of the prior, if its shape is.
    const auto absent = [&](const std::string& name) {
      std::vector<std::string> keys;
      for (const auto& entry : inputs_) keys.push_back(entry.first);
      const std::string near = did_you_mean(name, keys);
      return Fault(declared.where, fmt::format("no value is given for the data '{}'", name),
                   near.empty() ? fmt::format("pass a file with --data, or --set {}=VALUE", name)
                                : "of the names in the data, " + near);
    };
    if (!value && !options_.prior) throw absent(declared.name);
    for (const ir::Extent& extent : extents) {
      if (!extent.takes_length) continue;
      const ir::VariableId size = ir::root_variable(extent.size);
      const std::optional<Value> length = given(variable(size));
      if (!length || !length->is_constant()) throw absent(variable(size).name);
      declare(cell(size), *length);
    }
    value = value ? fitted(*value, shape_from(extents), declared.name)
                  : Value::filled(shape_from(extents), Term::hole());
  }
  const auto input = inputs_.find(declared.name);
  const bool has_origin = input != inputs_.end() && !input->second->origin.empty();
  for (const std::string& note :
       has_origin ? std::span(input->second->notes) : std::span<const std::string>()) {
    if (std::count(bound_->notes.begin(), bound_->notes.end(), note) == 0) bound_->notes.push_back(note);
  }
  match_extents(
      extents, value->shape(),
      fmt::format("'{}'{}", declared.name, has_origin ? " (from " + input->second->origin + ")" : ""));
  if (value->has_registers()) throw Fault(declared.where, "the default of data cannot be random");
  const bool partial = value->first_hole() < value->size();
  declare(cell(define.variable), *std::move(value)).partial = partial;
}

}  // namespace hunch::bind
