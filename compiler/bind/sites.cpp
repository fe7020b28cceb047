#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/bind/binder.hpp"

namespace hunch::bind {
namespace {

using Role = ir::Variable::Role;

enum class Holes { none, some, all };

Holes holes_in(const Value& x, std::size_t first, std::size_t width) {
  const auto terms = x.terms().subspan(first, width);
  const auto count = static_cast<std::size_t>(
      std::count_if(terms.begin(), terms.end(), [](Term term) { return term.is_hole(); }));
  return count == 0 ? Holes::none : count == width ? Holes::all : Holes::some;
}

Value wrapped_angles(Value angles) {
  for (std::size_t i = 0; i < angles.size(); ++i) {
    if (std::isfinite(angles[i].raw())) angles.set(i, std::remainder(angles[i].raw(), 2 * pi));
  }
  return angles;
}

}  // namespace

Value Binder::realise(const Law& law, const Value& x, const std::string& name) {
  if (!law.distribution) return realise_chain(law, x, name);
  const Layout parts = layout(law, x.shape(), name);
  if (x.size() == 0) return x;
  const std::size_t count = size_of(parts.instances);
  const std::size_t width = x.size() / count;
  std::vector<Operand> arguments;
  append_arguments(law, parts.instances, arguments);
  const Value seen = law.distribution->signature().periodic ? wrapped_angles(x) : x;
  require_possible(law, seen, name);
  // One instruction for each run of outcomes that are alike in what is known of them.
  Value result = x;
  for (std::size_t start = 0, end = 0; start < count; start = end) {
    const Holes holes = holes_in(x, start * width, width);
    for (end = start + 1; end < count && holes_in(x, end * width, width) == holes;) ++end;
    const Value known = seen.part(start * width, {end - start, width});
    std::vector<Operand> operands;
    if (holes != Holes::all) operands.push_back(builder_.operand(known, {end - start}, 1));
    for (const Operand& argument : arguments)
      operands.push_back(argument.from(static_cast<std::uint32_t>(start)));
    if (holes == Holes::none) {
      builder_.effect(plan::Score{law.distribution}, end - start, std::move(operands));
      if (count > 1) builder_.number_from(start);
      continue;
    }
    const std::string part_name = end - start == count ? name : name + element_suffix(parts.instances, start);
    if (holes == Holes::some && (!law.distribution->can_complete() || known.has_registers())) {
      throw Fault(
          builder_.where,
          fmt::format("an outcome of {} must be observed whole or not at all, but '{}' is partly missing",
                      law.distribution->signature().name, part_name));
    }
    const Value drawn = holes == Holes::all
                            ? builder_.emit(plan::Draw{law.distribution, part_name}, end - start,
                                            std::move(operands), known.shape(), {.random = true})
                            : builder_.emit(plan::Complete{law.distribution, part_name}, end - start,
                                            std::move(operands), known.shape(), {.random = true});
    if (count > 1) builder_.number_from(start);
    for (std::size_t i = 0; i < drawn.size(); ++i) {
      if (known[i].is_hole()) result.set(start * width + i, drawn[i]);
    }
  }
  return result;
}

Value Binder::realise_chain(const Law& law, const Value& x, const std::string& name) {
  Value result = x;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Law step = chain_step(law, i % x.shape().back() == 0 ? std::nullopt : std::optional(result[i - 1]));
    result.set(i, realise(step, x[i], name + element_suffix(x.shape(), i))[0]);
  }
  return result;
}

Value Binder::draw(const Law& law, const Shape& shape, const ir::Type& type, const std::string& name) {
  builder_.require_room(shape);
  require_states(law, type);
  return realise(law, Value::filled(shape, Term::hole()), name);
}

void Binder::require_states(const Law& law, const ir::Type& type) const {
  if (type.enumeration == ir::none) return;
  const ir::Enumeration& enumeration = program_.enumerations[type.enumeration];
  const std::size_t count =
      law.distribution ? static_cast<std::size_t>(widest_support(law).upper) : law.arguments[0].size();
  if (count != enumeration.states.size()) {
    throw Fault(builder_.where, fmt::format("{} has {} states, but this distribution has {}",
                                            enumeration.name, enumeration.states.size(), count));
  }
}

/// For one element of some outcomes. An argument that is not known there counts as NaN, which leaves the
/// bounds that depend on it unknown.
Interval Binder::widest_support(const Law& law, const Shape& outcomes, std::size_t element) {
  std::vector<stdlib::Column> columns;
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    const Value& argument = law.arguments[p];
    const std::size_t rank = law.distribution->signature().parameters[p].rank;
    const std::size_t own = argument.shape().empty() ? 0 : element;
    const bool known = rank == 0 && (argument.shape().empty() || argument.shape() == outcomes) &&
                       argument[own].is_constant();
    columns.push_back({known ? argument.data() + own : &not_a_number, false,
                       size_of(plan::last_axes(argument.shape(), rank)), 0});
  }
  const Interval support = law.distribution->support(stdlib::Arguments(columns));
  const bool bounded_states = law.distribution->signature().outcome == Kind::state;
  const bool by_cutpoints = bounded_states && law.distribution->signature().parameters[0].rank == 0;
  return {std::isnan(support.lower) ? -infinity : support.lower,
          !std::isnan(support.upper) ? support.upper
          : bounded_states ? static_cast<double>(by_cutpoints ? columns[1].width + 1 : columns[0].width)
                           : infinity};
}

/// At the top level, data outside the support is a mistake. Under a random branch it only rules the branch
/// out.
void Binder::require_possible(const Law& law, const Value& x, const std::string& name) const {
  Interval support = widest_support(law);
  const auto is_other = [&](Interval own) {
    return own.lower != support.lower || own.upper != support.upper;
  };
  const bool varies =
      x.size() > 1 && law.distribution->signature().rank == 0 && is_other(widest_support(law, x.shape(), 0));
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!x[i].is_constant()) continue;
    if (varies) support = widest_support(law, x.shape(), i);
    const double value = x[i].raw();
    if (std::isfinite(value) && (support.contains(value) || builder_.depth() > 0)) continue;
    throw ValueFault(builder_.where,
                     fmt::format("the evidence is impossible: '{}{}' is {}, but {} lies between {} and {}",
                                 name, element_suffix(x.shape(), i), value,
                                 law.distribution->signature().name, support.lower, support.upper));
  }
}

void Binder::store(const ir::Store& statement) {
  const Place target = place(statement.target);
  const ir::Variable& declared = variable(target.variable);
  const bool draws = !statement.value.type.is_value();
  const Value value = draws ? draw(law(statement.value), target.shape, declared.type, name_of(target))
                            : evaluate(statement.value);
  if (declared.role == Role::deferred) {
    require_undefined(target);
  } else if (target.subscripts.empty() && value.shape().size() == target.shape.size()) {
    return assign(cell(target.variable), value, "'" + declared.name + "'");
  }
  store(target, fitted(value, target.shape, declared.name));
}

void Binder::observe(const ir::Relate& statement) {
  const ir::VariableId root = ir::root_variable(statement.target);
  const Law from = law(statement.value);
  require_states(from, statement.target.type);
  const bool is_data = root != ir::none && variable(root).role == Role::data;
  if (simulates()) return is_data ? simulate_data(from, statement) : simulate_value(from, statement);
  if (!is_data) {
    if (options_.prior) return;
    const Value x = evaluate(statement.target);
    const std::string name(program_.sources.text(statement.target.where));
    if (builder_.facts(x).random) {
      throw Fault(
          statement.target.where,
          fmt::format("'{}' is random, but 'observe … ~' takes a constant, data or a function of them", name),
          "'observe x = value' fixes a variable, and 'factor log_density(d, x)' weighs one");
    }
    realise(from, x, name);
    return replicate(from, x, statement.target.type, [&](std::size_t i) {
      return fmt::format("line{}{}", program_.sources.position(statement.target.where).line,
                         element_suffix(x.shape(), i));
    });
  }
  const Place target = place(statement.target);
  Value x = options_.prior    ? Value::filled(target.shape, Term::hole())
            : target.elements ? peek(target)
                              : read(target);
  const bool complete = x.first_hole() == x.size();
  if (!complete && statement.target.type.kind != Kind::real && statement.value.type.kind == Kind::real) {
    throw Fault(statement.target.where,
                fmt::format("'{}' must be declared real to be drawn from a continuous distribution",
                            name_of(target, x.first_hole())));
  }
  x = realise(from, x, name_of(target));
  if (!complete) store(target, x);
  if (!options_.prior)
    replicate(from, x, statement.target.type, [&](std::size_t i) { return name_of(target, i); });
}

void Binder::clamp(const ir::Relate& statement) {
  if (options_.prior) return;
  const Value x = evaluate(statement.target);
  const Value value =
      fitted(evaluate_evidence(statement.value), x.shape(), program_.sources.text(statement.target.where));
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (value[i].is_hole()) continue;
    const Term seen = simulates() ? stand_in(x[i]) : value[i];
    if (options_.simulate) continue;
    builder_.effect(plan::Clamp{statement.target.type.kind != Kind::real}, 1,
                    {builder_.operand(x[i]), builder_.operand(seen)});
  }
}

/// A missing element of data is no evidence.
Value Binder::evaluate_evidence(const ir::Expr& expr) {
  const ir::VariableId root = ir::root_variable(expr);
  if (root == ir::none || variable(root).role != Role::data) return evaluate(expr);
  const Place source = place(expr);
  return source.elements ? peek(source) : read(source);
}

void Binder::propose(const ir::Relate& statement) {
  const Value x = evaluate(statement.target);
  const Law from = law(statement.value);
  if (!from.distribution || !from.distribution->signature().proper) {
    throw Fault(statement.value.where,
                fmt::format("{} cannot be a proposal",
                            from.distribution ? from.distribution->signature().name : "markov_chain"));
  }
  require_states(from, statement.target.type);
  const Layout parts = layout(from, x.shape(), program_.sources.text(statement.target.where));
  std::vector<Operand> operands;
  append_arguments(from, parts.instances, operands);
  for (const Operand& piece : builder_.pieces(x)) operands.push_back(piece);
  const auto use = statement.verb == ir::Relate::Verb::move ? plan::Propose::For::metropolis_hastings
                                                            : plan::Propose::For::importance;
  builder_.effect(plan::Propose{from.distribution, static_cast<std::uint32_t>(size_of(parts.outcome)), use},
                  size_of(parts.instances), std::move(operands));
}

}  // namespace hunch::bind
