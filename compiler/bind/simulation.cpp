// For calibration, a program is bound twice: to draw what it observes, and then to observe those draws.
// Both store a value only at its `observe`, so what reads the data before that sees the same in both.
#include <fmt/core.h>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {

void Binder::simulate_data(const Law& law, const ir::Relate& statement) {
  const Place target = place(statement.target);
  if (!target.elements)
    throw Fault(statement.target.where, "data cannot be simulated if it is observed at a random index");
  if (statement.target.type.kind != Kind::real && statement.value.type.kind == Kind::real)
    throw Fault(statement.target.where,
                fmt::format("'{}' must be declared real to be drawn from a continuous distribution",
                            variable(target.variable).name));
  const Value given = peek(target);
  Value x = Value::filled(target.shape, Term::hole());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const plan::Observation observation{target.variable, (*target.elements)[i]};
    if (given[i].is_register() && options_.simulate)
      throw Fault(statement.target.where,
                  fmt::format("'{}' cannot be simulated, since it is observed twice", name_of(target, i)));
    if (given[i].is_hole()) continue;
    simulated_data_.insert(observation);
    if (options_.replaced != nullptr) x.set(i, options_.replaced->at(observation));
  }
  store(target, realise(law, x, name_of(target)));
}

void Binder::simulate_value(const Law& law, const ir::Relate& statement) {
  const std::string name(program_.sources.text(statement.target.where));
  Value x = Value::filled(evaluate(statement.target).shape(), Term::hole());
  if (options_.simulate) x = realise(law, x, name);
  for (std::size_t i = 0; i < x.size(); ++i) x.set(i, stand_in(x[i]));
  if (!options_.simulate) realise(law, x, name);
}

Term Binder::stand_in(Term value) {
  if (builder_.depth() > 0)
    throw Fault(builder_.where,
                "under a random branch, loop or recursion, only an observation of data can be simulated",
                "declare the value with 'data'");
  simulated_values_.push_back(value);
  return options_.simulate ? value : Term(options_.replaced->at({ir::none, simulated_values_.size() - 1}));
}

void Binder::report_simulated() {
  const auto report = [&](plan::Observation observation, Term value, Span where) {
    bound_->simulated.push_back(observation);
    plan_.outputs.push_back({"a simulated observation", {}, where, builder_.operand(value)});
  };
  for (const auto& [id, element] : simulated_data_)
    report({id, element}, cell(id).value[element], variable(id).where);
  for (std::size_t k = 0; k < simulated_values_.size(); ++k) report({ir::none, k}, simulated_values_[k], {});
}

}  // namespace hunch::bind
