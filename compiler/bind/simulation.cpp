// Draws the observations, or replays such draws.
#include "compiler/bind/simulation.hpp"

#include <fmt/core.h>

#include "compiler/bind/sites.hpp"

namespace hunch::bind {

void Simulation::observe_data(const ir::Relate& statement, const Law& law, const Place& target) {
  if (!target.elements())
    throw Fault(statement.target.where, "data cannot be simulated if it is observed at a random index");
  if (!can_hold_draw(statement))
    throw cannot_hold_draw(statement, environment_.variable(target.variable()).name);
  const Value given = target.peek();
  Value x = Value::filled(target.shape(), Term::hole());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const plan::Observation observation{target.variable(), (*target.elements())[i]};
    if (given[i].is_register() && draws())
      throw Fault(statement.target.where,
                  fmt::format("'{}' cannot be simulated, since it is observed twice", target.name(i)));
    if (given[i].is_hole()) continue;
    data_.insert(observation);
    if (!draws()) x.set(i, replayed_->at(observation));
  }
  target.store(realise(builder_, law, x, target.name()));
}

void Simulation::observe_value(const Law& law, const Shape& shape, const std::string& name) {
  Value x = Value::filled(shape, Term::hole());
  if (draws()) x = realise(builder_, law, x, name);
  for (std::size_t i = 0; i < x.size(); ++i) x.set(i, stand_in(x[i]));
  if (!draws()) realise(builder_, law, x, name);
}

Term Simulation::stand_in(Term drawn) {
  if (builder_.depth() > 0)
    throw Fault(builder_.where(),
                "under a random branch, loop or recursion, only an observation of data can be simulated",
                "declare the value with 'data'");
  values_.push_back(drawn);
  return draws() ? drawn : Term(replayed_->at({ir::none, values_.size() - 1}));
}

std::vector<plan::Observation> Simulation::report(std::vector<plan::Output>& outputs) {
  HUNCH_ASSERT(draws());
  std::vector<plan::Observation> observations;
  const auto add = [&](plan::Observation observation, Term value, Span where) {
    observations.push_back(observation);
    outputs.push_back({"a simulated observation", {}, where, builder_.operand(value)});
  };
  for (const auto& [id, element] : data_)
    add({id, element}, environment_.cell(id).value[element], environment_.variable(id).where);
  for (std::size_t k = 0; k < values_.size(); ++k) add({ir::none, k}, values_[k], {});
  return observations;
}

}  // namespace hunch::bind
