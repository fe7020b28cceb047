// Reads and stores of a part of a variable, with the faults for elements that are not defined.
#include "compiler/bind/place.hpp"

#include <fmt/core.h>

namespace hunch::bind {

Place::Place(Builder& builder, Environment& environment, ir::VariableId variable,
             std::vector<Subscript> subscripts)
    : builder_(builder), environment_(environment), variable_(variable), subscripts_(std::move(subscripts)) {
  const Cell& cell = environment.cell(variable);
  if (!cell.set) throw Absent();
  shape_ = selected_shape(builder, cell.value.shape(), subscripts_);
  elements_ = selected_elements(cell.value.shape(), subscripts_);
}

std::string Place::name(std::size_t element) const {
  if (element == ir::none && shape_.empty()) element = 0;
  return elements_ && element != ir::none ? environment_.element_name(variable_, (*elements_)[element])
                                          : environment_.variable(variable_).name;
}

Value Place::peek() const {
  const Value& whole = environment_.cell(variable_).value;
  return elements_ ? picked(whole, shape_, *elements_) : gather(builder_, whole, subscripts_, shape_);
}

Value Place::read() const {
  Value value = peek();
  const bool is_data = environment_.is_data(variable_);
  if (const std::size_t hole = value.first_hole(); hole < value.size()) {
    if (!is_data)
      throw ValueFault(builder_.where(), fmt::format("'{}' is read before it is defined", name(hole)));
    const Inputs& inputs = environment_.inputs();
    const auto input = inputs.find(environment_.variable(variable_).name);
    const bool has_rows = elements_ && input != inputs.end() && !input->second->lines.empty();
    throw ValueFault(builder_.where(),
                     fmt::format("'{}' is missing from the data{}, but is needed here", name(hole),
                                 has_rows ? " (" + input->second->origin_of((*elements_)[hole]) + ")" : ""),
                     "a missing value can be used only after an 'observe … ~' has given it a distribution");
  }
  if (builder_.facts(value).may_be_undefined) {
    const std::string message =
        fmt::format(fmt::runtime(is_data ? "an element of '{}' is missing from the data, but is needed here"
                                         : "'{}' is read before it is defined"),
                    name());
    builder_.effect(plan::Expect{true, message}, value.size(), {builder_.operand(value, value.shape())});
  }
  return value;
}

void Place::require_undefined() const {
  const Value old = peek();
  const auto complaint = [&](std::size_t element) {
    return fmt::format("'{}' is defined twice", name(element));
  };
  for (std::size_t i = 0; i < old.size(); ++i) {
    if (!builder_.facts(old[i]).may_be_undefined)
      throw ValueFault(builder_.where(), complaint(i),
                       "an array whose elements change is declared with 'var'");
  }
  if (old.has_registers())
    builder_.effect(plan::Expect{false, complaint(ir::none)}, old.size(),
                    {builder_.operand(old, old.shape())});
}

void Place::store(const Value& value) const {
  HUNCH_ASSERT(value.size() == size_of(shape_));
  Cell& target = environment_.cell(variable_);
  if (!is_whole()) environment_.count_element_store();
  if (!elements_)
    return environment_.assign(target, scatter(builder_, target.value, subscripts_, value), "an array");
  for (std::size_t i = 0; i < value.size(); ++i) environment_.write(target, (*elements_)[i], value[i]);
}

}  // namespace hunch::bind
