// The values and lengths of data, and the notes on how it was taken.
#include "compiler/bind/data.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/bind/operations.hpp"
#include "compiler/source/text.hpp"

namespace hunch::bind {

void require_declared(const Inputs& inputs, const ir::Program& program) {
  std::vector<std::string> names;
  for (const ir::Variable& variable : program.variables) {
    if (variable.role == ir::Variable::Role::data || variable.names_size) names.push_back(variable.name);
  }
  for (const auto& [name, input] : inputs) {
    if (input->must_be_used && std::count(names.begin(), names.end(), name) == 0) {
      const auto random = std::ranges::find_if(program.variables, [&wanted = name](const ir::Variable& v) {
        return v.name == wanted && v.top_level && (v.role == ir::Variable::Role::random || v.drawn);
      });
      const bool is_random = random != program.variables.end();
      throw Fault(
          is_random ? random->where : Span(), fmt::format("the program declares no data '{}'", name),
          is_random
              ? fmt::format("it is a random variable, whose evidence is given with --observe {}=VALUE", name)
              : suggest(name, names, "its data are"));
    }
  }
}

std::optional<Value> DataBinder::given(ir::VariableId id, Span where) const {
  const ir::Variable& wanted = environment_.variable(id);
  const auto found = environment_.inputs().find(wanted.name);
  if (found == environment_.inputs().end()) return std::nullopt;
  return typed_value(*found->second, wanted.name, wanted.type, environment_.program(), where);
}

Fault DataBinder::absent(ir::VariableId id, Span where) const {
  const std::string& name = environment_.variable(id).name;
  std::vector<std::string> keys;
  for (const auto& [key, input] : environment_.inputs()) {
    if (!input->is_file) keys.push_back(key);
  }
  const std::string near = did_you_mean(name, keys);
  return {where, fmt::format("no value is given for the data '{}'", name),
          near.empty() ? fmt::format("pass a file with --data, or --set {}=VALUE", name)
                       : "of the names in the data, " + near};
}

Shape DataBinder::declared_shape(const ir::Extents& extents, Span where) {
  for (const ir::Extent& extent : extents) {
    if (!extent.takes_length) continue;
    const ir::VariableId size = ir::root_variable(extent.size);
    const std::optional<Value> length = given(size, where);
    if (!length || !length->is_constant()) throw absent(size, where);
    environment_.declare(size, *length);
  }
  return expressions_.shape_from(extents);
}

void DataBinder::define(const ir::Define& define) {
  const ir::Variable& declared = environment_.variable(define.variable);
  const ir::Extents& extents = *define.extents;
  std::optional<Value> value = given(define.variable, declared.where);
  if (value && value->size() == 0) {  // [] does not show the extents of its inner axes
    Shape shape = value->shape();
    for (std::size_t axis = 1; axis < shape.size() && shape[0] == 0; ++axis) {
      const ir::VariableId size = ir::root_variable(extents[axis].size);
      if (size == ir::none || environment_.cell(size).set)
        shape[axis] = expressions_.size_from(extents[axis].size);
    }
    value = Value::filled(shape, 0);
  }
  if (!value && define.value) value = expressions_.evaluate(*define.value);
  if (!value && if_absent_ == IfAbsent::skip) throw Absent();
  if (!value && if_absent_ == IfAbsent::fault) throw absent(define.variable, declared.where);
  if (!value || value->shape().size() < extents.size()) {
    const Shape shape = declared_shape(extents, declared.where);
    value = value ? ops::fitted(builder_, *value, shape, declared.name) : Value::filled(shape, Term::hole());
  }
  const auto input = environment_.inputs().find(declared.name);
  const bool has_origin = input != environment_.inputs().end() && !input->second->origin.empty();
  for (const std::string& note :
       has_origin ? std::span(input->second->notes) : std::span<const std::string>()) {
    if (std::count(notes_.begin(), notes_.end(), note) == 0) notes_.push_back(note);
  }
  expressions_.match_extents(
      extents, value->shape(),
      fmt::format("'{}'{}", declared.name, has_origin ? " (from " + input->second->origin + ")" : ""));
  if (value->has_registers()) throw Fault(declared.where, "the default of data cannot be random");
  const bool partial = value->first_hole() < value->size();
  environment_.declare(define.variable, *std::move(value)).partial = partial;
}

void DataBinder::note_missing() {
  if (if_absent_ == IfAbsent::draw) return;
  for (ir::VariableId id = 0; id < environment_.program().variables.size(); ++id) {
    if (!environment_.is_data(id)) continue;
    const std::span<const double> terms = environment_.cell(id).value.terms();
    const auto drawn = [](Term term) { return term.is_register(); };
    const auto count = std::count_if(terms.begin(), terms.end(), drawn);
    if (count == 0) continue;
    const std::string first = environment_.element_name(
        id, static_cast<std::size_t>(std::find_if(terms.begin(), terms.end(), drawn) - terms.begin()));
    notes_.push_back(count == 1
                         ? fmt::format("'{}' is missing, and is taken as a latent variable", first)
                         : fmt::format("'{}' and {} more are missing, and are taken as latent variables",
                                       first, count - 1));
  }
}

}  // namespace hunch::bind
