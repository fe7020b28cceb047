#include <algorithm>
#include <array>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {
namespace {

/// Once the plan is this long, a loop whose passes are known is no longer unrolled, if it can be kept as a
/// loop.
constexpr std::size_t longest_unrolling = std::size_t{1} << 19U;

Value vector_of(std::vector<double> terms) {
  const Shape shape{terms.size()};
  return {shape, std::move(terms)};
}

}  // namespace

Binder::Trial Binder::attempt(const Action& action) {
  const std::size_t mark = trail_.size();
  const std::size_t open_frames = frames_.size();
  const std::size_t depth = builder_.depth();
  Trial trial;
  builder_.enter_block();
  try {
    action();
  } catch (const ValueFault& fault) {
    trial.failure = fault;
    frames_.resize(open_frames);
    const At at(*this, fault.where);
    const auto passes = fault.names_pass ? std::exchange(builder_.passes, {}) : builder_.passes;
    builder_.effect(plan::Fail{fault.message}, 1, {});
    builder_.passes = passes;
  }
  for (; trail_.size() > mark; trail_.pop_back()) {
    const auto [changed, element, old] = trail_.back();
    trial.writes.try_emplace({changed->serial, element}, Write{changed, element, changed->value[element]});
    changed->value.set(element, old);
  }
  while (builder_.depth() > depth) trial.draft = builder_.leave_block();
  return trial;
}

/// Binds both arms, and then gives each element that either one changed the value of the arm that runs.
void Binder::branch(Term condition, const Action& if_true, const Action& if_false) {
  if (condition.is_constant()) return condition.is(0) ? if_false() : if_true();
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
      write(*target.cell, target.element, in_arm[0]);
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
      write(*merged[i].cell, merged[i].element,
            is_condition ? condition : builder_.map("select", {condition, yields[0][i], yields[1][i]})[0]);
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
  for (std::size_t i = 0; i < merged.size(); ++i) write(*merged[i].cell, merged[i].element, result[i]);
}

Term Binder::unless_returned(const std::function<Term()>& condition) {
  const Term returned = frames_.empty() ? 0 : frames_.back().returned.value[0];
  if (returned.is(0)) return condition();
  Cell result;
  declare(result, {});
  branch(
      returned, [] {}, [&] { write(result, 0, condition()); });
  return result.value[0];
}

void Binder::loop(const std::function<Term()>& condition, const Action& body) {
  const std::size_t stores_before = element_stores_;
  std::size_t length_before_pass = builder_.instruction_count();
  while (true) {
    const Term more = unless_returned(condition);
    if (more.is(0)) return;
    // A kept loop copies a whole array to store one element, so a loop that fills one stays unrolled.
    const std::size_t length = builder_.instruction_count();
    const bool too_long =
        length > longest_unrolling && length > length_before_pass && element_stores_ == stores_before;
    if (!more.is_constant() || too_long) return roll(more, condition, body);
    length_before_pass = length;
    count_pass();
    body();
  }
}

/// Binds the body with the cells that it changes as inputs, again and again until it changes no others.
void Binder::roll(Term first, const std::function<Term()>& condition, const Action& body) {
  std::map<std::size_t, Cell*> carried;
  while (true) {
    Term next = 0;
    Trial trial = attempt([&] {
      count_pass();
      for (const auto& [serial, state] : carried) {
        const Facts facts{
            .random = !state->counter, .may_be_nan = !state->counter, .may_be_undefined = state->partial};
        assign(*state, builder_.add_input(state->value.shape(), facts), "a variable");
      }
      if (!frames_.empty() && !frames_.back().returned.value[0].is(0)) write(frames_.back().returned, 0, 0);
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
      write(*entry.second.cell, entry.second.element, result[position++]);
    return;
  }
}

void Binder::count_through(Term first, Term last, const std::function<void(Term)>& body) {
  if (last.raw() - first.raw() > static_cast<double>(options_.budget.passes) && frames_.empty())
    throw options_.budget.too_many_passes(builder_.where);
  Cell counter;
  declare(counter, first).counter = true;
  const auto more = [&] {
    const Term current = counter.value[0];
    return current.is_constant() && last.is_constant() ? Term(current.raw() <= last.raw() ? 1 : 0)
                                                       : builder_.map("<=", {current, last})[0];
  };
  loop(more, [&] {
    const Term current = counter.value[0];
    write(counter, 0, current.is_constant() ? current.raw() + 1 : builder_.map("+", {current, Term(1)})[0]);
    body(current);
  });
}

void Binder::run_pass(ir::VariableId counter, Value value, const Action& body) {
  const Value& declared = declare(cell(counter), std::move(value)).value;
  if (!declared.shape().empty() || !declared.is_constant() ||
      variable(counter).where.file == ir::Program::prelude_file)
    return body();
  builder_.passes.push_back({counter, declared[0].raw()});
  try {
    body();
  } catch (ValueFault& fault) {
    if (!std::exchange(fault.names_pass, true)) {
      const plan::Origin origin{builder_.current_pass()};
      fault.message += plan::describe(origin, bound_->passes, program_);
    }
    builder_.passes.pop_back();
    throw;
  }
  builder_.passes.pop_back();
}

void Binder::for_loop(const ir::For& loop) {
  const auto body = [&] { execute(loop.body); };
  if (loop.over.as<ir::Range>() == nullptr) {
    const Value array = evaluate(loop.over);
    if (array.shape().size() == 1 && may_widen(loop, static_cast<double>(array.size())) &&
        array.is_constant() && widen(loop, array))
      return;
    return for_each_value(loop.variable, array, body);
  }
  const std::vector<Value> ends = evaluate_all(loop.over.operands);
  const Term first = ends[0][0];
  const Term last = ends[1][0];
  if (first.is_constant() && last.is_constant() && may_widen(loop, last.raw() - first.raw() + 1) &&
      widen(loop, range(first, last)))
    return;
  count_through(first, last, [&](Term current) { run_pass(loop.variable, current, body); });
}

}  // namespace hunch::bind
