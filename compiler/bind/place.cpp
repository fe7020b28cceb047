// Reads and stores of a part of a variable, with the faults for elements that are not defined.
#include "compiler/bind/place.hpp"

#include <fmt/core.h>

#include "compiler/bind/nest.hpp"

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

std::function<std::string(std::size_t, std::size_t)> Place::names() const {
  if (elements_ || !all_known(builder_, subscripts_))
    return [*this](std::size_t /*iteration*/, std::size_t element) { return name(element); };
  return [&environment = environment_, id = variable_, elements = elements_by_iteration(),
          width = size_of(shape_)](std::size_t t, std::size_t element) {
    return environment.element_name(id, (*elements)[t * width + element]);
  };
}

bool Place::is_replayed() const {
  return builder_.nest() != nullptr && environment_.cell(variable_).is_replayed();
}

std::shared_ptr<const std::vector<std::size_t>> Place::elements_by_iteration() const {
  // An unrolled loop shares the terms of a long array among its iterations.
  constexpr std::size_t most_columns = 1024;
  if (!all_known(builder_, subscripts_) || (elements_ && elements_->size() > most_columns)) throw Unfit();
  return std::make_shared<std::vector<std::size_t>>(
      bind::elements_by_iteration(builder_, environment_.cell(variable_).value.shape(), subscripts_));
}

Value Place::peek() const {
  const Value& whole = environment_.cell(variable_).value;
  return elements_ ? picked(whole, shape_, *elements_) : take(builder_, whole, subscripts_);
}

Value Place::with_promises(Value value) const {
  const Cell& cell = environment_.cell(variable_);
  std::shared_ptr<const std::vector<std::size_t>> elements;
  for (std::size_t k = 0; k < value.size(); ++k) {
    if (!cell.indexed && !builder_.facts(value[k]).may_be_undefined) continue;
    if (!elements) elements = elements_by_iteration();
    value.set(k, builder_.nest()->promise(
                     [&builder = builder_, &cell, elements, width = value.size(), k](std::size_t t) {
                       const Term term = cell.value[(*elements)[t * width + k]];
                       if (builder.facts(term).may_be_undefined)
                         throw ValueFault(builder.where(), "an element is not defined");
                       return term;
                     }));
  }
  return value;
}

void Place::store_late(const Value& value) const {
  if (builder_.under_chance()) throw Unfit();
  Nest& nest = *builder_.nest();
  std::vector<Column> columns;
  for (const Term term : value.terms()) columns.push_back(nest.column(term));
  const auto store = [&nest, &environment = environment_, &cell = environment_.cell(variable_), columns,
                      elements = elements_by_iteration(),
                      is_data = environment_.is_data(variable_)](std::size_t t) {
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const std::size_t element = (*elements)[t * columns.size() + k];
      const Term term = nest.kept(columns[k][t]);
      if (cell.partial && !cell.value[element].is_hole() && !(is_data && term == cell.value[element]))
        throw ValueFault({}, "an element is defined twice");
      environment.write_late(cell, element, term);
    }
  };
  nest.defer(Nest::Phase::stores, store);
}

Value Place::read() const {
  Value value = is_replayed() ? with_promises(peek()) : peek();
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
  if (is_replayed()) return;  // the replay does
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
  if (is_replayed()) return store_late(value);
  if (!is_whole()) environment_.count_element_store();
  if (!elements_)
    return environment_.assign(target, scatter(builder_, target.value, subscripts_, value), "an array");
  for (std::size_t i = 0; i < value.size(); ++i) environment_.write(target, (*elements_)[i], value[i]);
}

}  // namespace hunch::bind
