// What each statement of evidence leaves in the plan, in each mode.
#include "compiler/bind/evidence.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/bind/operations.hpp"
#include "compiler/bind/sites.hpp"
#include "stdlib/distributions/recorded.hpp"

namespace hunch::bind {

Evidence::Evidence(Builder& builder, Environment& environment, Control& control, Expressions& expressions,
                   Outputs& outputs, const Mode& mode)
    : builder_(builder),
      environment_(environment),
      control_(control),
      expressions_(expressions),
      outputs_(outputs) {
  if (const auto* infer = std::get_if<mode::Infer>(&mode)) target_ = infer->target;
  const auto* replay = std::get_if<mode::Replay>(&mode);
  if (replay != nullptr || std::holds_alternative<mode::Simulate>(mode))
    simulation_.emplace(builder, environment, replay);
}

void Evidence::observe(const ir::Relate& statement) {
  const Law law = expressions_.law(statement.value);
  require_states(builder_, law, statement.target.type);
  if (simulation_ && stdlib::as_recorded(law.distribution) != nullptr)
    throw Fault(statement.value.where, fmt::format("data under {} cannot be simulated: the model does not "
                                                   "say how its weights or indicators come about",
                                                   law.distribution->signature().name));
  environment_.is_data(ir::root_variable(statement.target))
      ? observe_data(statement, law, expressions_.place(statement.target))
      : observe_value(statement, law);
}

std::vector<double> Evidence::gaps_in(const Value& x) const {
  for (const Term term : builder_.nest() != nullptr ? x.terms() : std::span<const double>()) {
    if (!builder_.varies(term) || !builder_.facts(term).may_be_undefined) continue;
    const Value column = builder_.nest()->spread(term);
    if (builder_.under_chance() || column.first_hole() == column.size()) throw Unfit();
    std::vector<double> gaps(column.size());
    std::ranges::transform(column.terms(), gaps.begin(), [](Term each) { return each.is_hole() ? 1 : 0; });
    return gaps;
  }
  return {};
}

void Evidence::observe_data(const ir::Relate& statement, const Law& law, const Place& data) {
  if (simulation_) return simulation_->observe_data(statement, law, data);
  Value x = target_ == Target::prior ? Value::filled(data.shape(), Term::hole()) : data.read_known();
  if (const std::vector<double> gaps = gaps_in(x); !gaps.empty())
    return control_.partition(gaps, [&](double /*missing*/) { observe_data(statement, law, data); });
  const bool complete = x.first_hole() == x.size();
  if (!complete && !can_hold_draw(statement)) throw cannot_hold_draw(statement, data.name(x.first_hole()));
  if (!complete && target_ != Target::prior) require_censored_values(builder_, law, x, data);
  x = realise(builder_, law, x, data.name());
  if (!complete) data.store(x);
  if (target_ == Target::predictive) outputs_.replicate(law, x, statement.target.type, data.names());
}

void Evidence::observe_value(const ir::Relate& statement, const Law& law) {
  if (target_ == Target::prior) return;
  const Sources& sources = environment_.program().sources;
  const Value x = expressions_.evaluate(statement.target);
  const std::string name(sources.text(statement.target.where));
  if (simulation_) return simulation_->observe_value(law, x.shape(), name);
  if (builder_.facts(x).random) {
    throw Fault(
        statement.target.where,
        fmt::format("'{}' is random, but 'observe … ~' takes a constant, data or a function of them", name),
        "'observe x = value' fixes a variable, and 'factor log_density(d, x)' weighs one");
  }
  realise(builder_, law, x, name);
  if (target_ != Target::predictive) return;
  outputs_.replicate(law, x, statement.target.type,
                     [line = sources.position(statement.target.where).line, shape = x.shape()](
                         std::size_t /*iteration*/, std::size_t i) {
                       return fmt::format("line{}{}", line, element_suffix(shape, i));
                     });
}

void Evidence::clamp(const ir::Relate& statement) {
  if (target_ == Target::prior) return;
  const Value x = expressions_.evaluate(statement.target);
  const Value given = environment_.is_data(ir::root_variable(statement.value))
                          ? expressions_.place(statement.value).read_known()
                          : expressions_.evaluate(statement.value);
  const Value value =
      ops::fitted(builder_, given, x.shape(), environment_.program().sources.text(statement.target.where));
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (value[i].is_hole()) continue;  // a missing element of data is no evidence
    const Term seen = simulation_ ? simulation_->stand_in(x[i]) : value[i];
    if (simulation_ && simulation_->draws()) continue;
    builder_.effect(plan::Clamp{statement.target.type.kind != Kind::real}, 1,
                    {builder_.operand(x[i]), builder_.operand(seen)});
  }
}

void Evidence::condition(const Value& holds) {
  if (target_ == Target::prior || std::ranges::all_of(holds.terms(), [](Term term) { return term.is(1); }))
    return;
  builder_.effect(plan::Condition{}, holds.size(), {builder_.operand(holds, holds.shape())});
}

void Evidence::factor(const Value& log_weight) {
  if (target_ == Target::prior) return;
  builder_.effect(plan::Factor{}, log_weight.size(), {builder_.operand(log_weight, log_weight.shape())});
}

std::vector<plan::Observation> Evidence::report_simulated(std::vector<plan::Output>& outputs) {
  if (!simulation_ || !simulation_->draws()) return {};
  return simulation_->report(outputs);
}

}  // namespace hunch::bind
