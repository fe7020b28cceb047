// Binds each arm or body as a trial, and merges what the trials wrote.
#include "compiler/bind/control.hpp"

#include <algorithm>
#include <array>

#include "compiler/bind/nest.hpp"
#include "compiler/bind/operations.hpp"

namespace hunch::bind {
namespace {

/// In instructions. See `LoopForm::forward`.
constexpr std::size_t longest_unrolling = std::size_t{1} << 19U;

}  // namespace

Writes Control::writes_of(const Action& action) {
  const Environment::Mark mark = environment_.mark();
  try {
    action();
  } catch (...) {
    environment_.undo(mark);
    throw;
  }
  return environment_.undo(mark);
}

Control::Trial Control::attempt(const Action& action) {
  const std::size_t depth = builder_.depth();
  Trial trial;
  builder_.enter_block();
  trial.writes = writes_of([&] {
    try {
      action();
      HUNCH_ASSERT(builder_.depth() == depth + 1);
    } catch (const ValueFault& fault) {
      if (builder_.nest() != nullptr) throw Unfit();  // it may be that of some iterations only
      trial.failure = fault;
      const At at(builder_, fault.where);
      // A run would name the iterations a second time.
      std::vector<Builder::Iteration> iterations;
      if (fault.names_iteration) iterations = builder_.exchange_iterations({});
      builder_.effect(plan::Fail{fault.message}, 1, {});
      if (fault.names_iteration) builder_.exchange_iterations(std::move(iterations));
    }
  });
  while (builder_.depth() > depth) trial.draft = builder_.leave_block();
  return trial;
}

/// Each element that a group changes gets a column of the values of all groups.
void Control::partition(std::span<const double> keys, const std::function<void(double)>& action) {
  Nest& nest = *builder_.nest();
  std::map<double, std::vector<std::uint32_t>, std::greater<>> members;
  for (std::uint32_t t = 0; t < keys.size(); ++t) members[keys[t]].push_back(t);
  if (members.size() == 1) return action(keys[0]);
  std::vector<std::pair<SpaceId, Writes>> groups;
  Writes changed;
  for (auto& group : members) {
    builder_.enter_space(std::move(group.second), false);
    const SpaceId space = nest.space();
    const Writes& writes = groups.emplace_back(space, writes_of([&] { action(group.first); })).second;
    builder_.leave_space();
    changed.insert(writes.begin(), writes.end());
  }
  for (const auto& [key, target] : changed) {
    const Term old = target.cell->value[target.element];
    std::vector<double> terms(keys.size());
    bool differs = false;
    for (const auto& [space, writes] : groups) {
      const Term term = writes.contains(key) ? writes.at(key).term : old;
      differs = differs || term != old;
      const Column column = nest.column(term, space);
      const Nest::Positions places = nest.positions(space, nest.space());
      for (std::size_t t = 0; t < places->size(); ++t) terms[(*places)[t]] = column[t].raw();
    }
    if (differs) environment_.write(*target.cell, target.element, nest.tabulate(std::move(terms)));
  }
}

/// Binds both arms, and then gives each element that either one changed the value of the arm that runs.
void Control::branch(Term condition, const Action& if_true, const Action& if_false) {
  if (condition.is_constant()) return condition.is(0) ? if_false() : if_true();
  if (builder_.is_known(condition) && !builder_.under_chance())
    return partition(builder_.nest()->spread(condition).terms(),
                     [&](double holds) { branch(holds, if_true, if_false); });
  std::array<Trial, 2> arms{attempt(if_true), attempt(if_false)};
  if (arms[0].failure && arms[1].failure) throw ValueFault(*arms[0].failure);

  Writes changed = arms[0].writes;
  changed.insert(arms[1].writes.begin(), arms[1].writes.end());
  std::vector<Write> merged;
  std::array<std::vector<double>, 2> terms;
  for (const auto& [key, target] : changed) {
    std::array<Term, 2> in_arm;
    for (std::size_t a = 0; a < 2; ++a) {
      const auto found = arms[a].writes.find(key);
      in_arm[a] = found != arms[a].writes.end() ? found->second.term : target.cell->value[target.element];
    }
    for (std::size_t a = 0; a < 2; ++a) {
      if (arms[a].failure) in_arm[a] = in_arm[1 - a].is_register() ? 0 : in_arm[1 - a];
    }
    if (in_arm[0] == in_arm[1]) {
      environment_.write(*target.cell, target.element, in_arm[0]);
      continue;
    }
    merged.push_back(target);
    for (std::size_t a = 0; a < 2; ++a) terms[a].push_back(in_arm[a].raw());
  }
  const std::array<Value, 2> yields{vector_of(std::move(terms[0])), vector_of(std::move(terms[1]))};

  if (Builder::harmless(arms[0].draft) && Builder::harmless(arms[1].draft)) {
    for (Trial& arm : arms) builder_.splice(std::move(arm.draft));
    for (std::size_t i = 0; i < merged.size(); ++i) {
      const bool is_condition = yields[0][i].is(1) && yields[1][i].is(0);
      environment_.write(*merged[i].cell, merged[i].element,
                         is_condition
                             ? condition
                             : ops::map(builder_, "select", {condition, yields[0][i], yields[1][i]})[0]);
    }
    return;
  }
  plan::Branch op;
  std::vector<Operand> operands{builder_.operand(condition)};
  Facts facts = builder_.facts(condition);
  for (std::size_t a = 0; a < 2; ++a) {
    facts |= builder_.facts(yields[a]);
    for (const Operand& input : builder_.close(arms[a].draft, yields[a])) operands.push_back(input);
    op.arms.push_back(std::move(arms[a].draft.block));
  }
  const Value result = builder_.emit(std::move(op), 1, std::move(operands), {merged.size()}, facts);
  for (std::size_t i = 0; i < merged.size(); ++i)
    environment_.write(*merged[i].cell, merged[i].element, result[i]);
}

Term Control::unless_returned(const Condition& condition) {
  const Term returned = environment_.returned();
  if (returned.is(0)) return condition();
  Cell result;
  environment_.declare(result, {});
  branch(
      returned, [] {}, [&] { environment_.write(result, 0, condition()); });
  return result.value[0];
}

/// A Loop hides its variables and its observations, so one with evidence is unrolled while the memory lasts.
bool Control::is_too_long(std::size_t evidence_before) const {
  return builder_.instruction_count() > longest_unrolling &&
         (form_ == plan::LoopForm::forward || builder_.evidence_count() == evidence_before ||
          2 * builder_.bytes() > builder_.budget().memory);
}

void Control::loop(const Condition& condition, const Action& body) {
  const std::size_t stores_before = environment_.element_stores();
  const std::size_t evidence_before = builder_.evidence_count();
  std::size_t length_before = builder_.instruction_count();
  while (true) {
    const Term more = unless_returned(condition);
    if (more.is(0)) return;
    // A kept loop copies a whole array to store one element, so a loop that fills one stays unrolled.
    const std::size_t length = builder_.instruction_count();
    const bool too_long = length > length_before && environment_.element_stores() == stores_before &&
                          is_too_long(evidence_before);
    if (!more.is_constant() || too_long) return keep_loop(more, condition, body);
    length_before = length;
    count_step();
    body();
  }
}

/// Binds the body with the cells that it changes as inputs, again and again until it changes no others.
void Control::keep_loop(Term first, const Condition& condition, const Action& body) {
  if (builder_.nest() != nullptr) throw Unfit();
  std::map<std::size_t, Cell*> carried;
  while (true) {
    Term next = 0;
    Trial trial = attempt([&] {
      count_step();
      for (const auto& [serial, state] : carried) {
        const Facts facts{
            .random = !state->counter, .may_be_nan = !state->counter, .may_be_undefined = state->partial};
        environment_.assign(*state, builder_.add_input(state->value.shape(), facts), "a variable");
      }
      if (!environment_.returned().is(0)) environment_.set_returned(false);
      body();
      next = unless_returned(condition);
    });
    const std::size_t known = carried.size();
    for (const auto& entry : trial.writes) carried.emplace(entry.first.first, entry.second.cell);
    if (carried.size() > known) continue;

    std::vector<double> yield;
    for (const auto& entry : trial.writes) yield.push_back(entry.second.term.raw());
    yield.push_back(next.raw());
    std::vector<Operand> operands{builder_.operand(first)};
    Facts facts{.random = true, .may_be_nan = true};
    for (const auto& [serial, state] : carried) {
      operands.push_back(builder_.operand(state->value));
      facts.may_be_undefined = facts.may_be_undefined || state->partial;
    }
    for (const Operand& input : builder_.close(trial.draft, vector_of(std::move(yield))))
      operands.push_back(input);
    const Value result = builder_.emit(plan::Loop{std::move(trial.draft.block), carried.size()}, 1,
                                       std::move(operands), {trial.writes.size()}, facts);
    std::size_t position = 0;
    for (const auto& entry : trial.writes)
      environment_.write(*entry.second.cell, entry.second.element, result[position++]);
    return;
  }
}

void Control::count_through(Term first, Term last, const std::function<void(Term)>& body) {
  if (last.raw() - first.raw() > static_cast<double>(builder_.budget().iterations) &&
      environment_.frames().empty())
    throw builder_.budget().too_many_iterations(builder_.where());
  Cell counter;
  environment_.declare(counter, first).counter = true;
  const auto more = [&] {
    const Term current = counter.value[0];
    return current.is_constant() && last.is_constant() ? Term(current.raw() <= last.raw() ? 1 : 0)
                                                       : ops::map(builder_, "<=", {current, last})[0];
  };
  loop(more, [&] {
    const Term current = counter.value[0];
    environment_.write(
        counter, 0,
        current.is_constant() ? current.raw() + 1 : ops::map(builder_, "+", {current, Term(1)})[0]);
    body(current);
  });
}

void Control::for_each_value(ir::VariableId variable, const Value& array, const Action& body, bool named) {
  const Shape row = plan::but_first_axes(array.shape(), 1);
  for (std::size_t i = 0; i < array.shape()[0]; ++i) {
    count_step();
    run_iteration(variable, array.part(i * size_of(row), row), body, named);
  }
}

void Control::run_iteration(ir::VariableId counter, Value value, const Action& body, bool named) {
  const Value& declared = environment_.declare(counter, std::move(value)).value;
  if (!named || !declared.shape().empty() || !builder_.is_known(declared) ||
      environment_.variable(counter).where.file == ir::Program::prelude_file)
    return body();
  builder_.enter_iteration(counter, declared[0]);
  try {
    body();
  } catch (ValueFault& fault) {
    if (builder_.nest() != nullptr) throw;  // it is met again, unrolled
    if (!std::exchange(fault.names_iteration, true)) fault.message += builder_.describe_iterations();
    builder_.leave_iteration();
    throw;
  }
  builder_.leave_iteration();
}

void Control::count_step() {
  const Budget& budget = builder_.budget();
  budget.poll();
  if (++steps_ > budget.iterations) throw budget.too_many_iterations(builder_.where());
}

}  // namespace hunch::bind
