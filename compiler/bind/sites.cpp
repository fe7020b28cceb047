// The instructions Draw, Complete, Score and Propose.
#include "compiler/bind/sites.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/bind/nest.hpp"
#include "compiler/bind/zero_sums.hpp"
#include "stdlib/distributions/recorded.hpp"
#include "stdlib/distributions/zero_sum.hpp"

namespace hunch::bind {
namespace {

enum class Holes { none, some, all };

Holes holes_in(const Value& x, std::size_t first, std::size_t width) {
  const auto terms = x.terms().subspan(first, width);
  const auto count = static_cast<std::size_t>(
      std::count_if(terms.begin(), terms.end(), [](Term term) { return term.is_hole(); }));
  return count == 0 ? Holes::none : count == width ? Holes::all : Holes::some;
}

Value wrapped(Value angles) {
  for (std::size_t i = 0; i < angles.size(); ++i) {
    if (std::isfinite(angles[i].raw())) angles.set(i, std::remainder(angles[i].raw(), 2 * pi));
  }
  return angles;
}

Value wrapped_angles(const Builder& builder, Value angles) {
  if (builder.varies(angles)) angles = builder.nest()->collapse(wrapped(builder.nest()->spread(angles)));
  return wrapped(angles);
}

/// For one element of some outcomes. An argument that is not known there counts as NaN, which leaves the
/// bounds that depend on it unknown.
Interval support_bounds(const Law& law, const Shape& outcomes = {}, std::size_t element = 0) {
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
void require_possible(const Builder& builder, const Law& law, const Value& x, const std::string& name) {
  Interval support = support_bounds(law);
  const auto is_other = [&](Interval own) {
    return own.lower != support.lower || own.upper != support.upper;
  };
  const bool varies =
      x.size() > 1 && law.distribution->signature().rank == 0 && is_other(support_bounds(law, x.shape(), 0));
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!x[i].is_constant()) continue;
    if (varies) support = support_bounds(law, x.shape(), i);
    const double value = x[i].raw();
    if (std::isfinite(value) && (support.contains(value) || builder.under_chance())) continue;
    throw ValueFault(builder.where(),
                     fmt::format("the evidence is impossible: '{}{}' is {}, but {} lies between {} and {}",
                                 name, element_suffix(x.shape(), i), value,
                                 law.distribution->signature().name, support.lower, support.upper));
  }
}

Value realise_chain(Builder& builder, const Law& law, const Value& x, const std::string& name) {
  Value result = x;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Law step =
        chain_step(builder, law, i % x.shape().back() == 0 ? std::nullopt : std::optional(result[i - 1]));
    result.set(i, realise(builder, step, x[i], name + element_suffix(x.shape(), i))[0]);
  }
  return result;
}

}  // namespace

Value realise(Builder& builder, const Law& law, const Value& x, const std::string& name) {
  if (!law.distribution) return realise_chain(builder, law, x, name);
  const Layout parts = layout(builder, law, x.shape(), name);
  if (x.size() == 0) return x;
  if (stdlib::as_zero_sum(law.distribution) != nullptr) {
    if (holes_in(x, 0, x.size()) == Holes::all) return draw_centred(builder, law, x.shape(), name);
    require_centred(builder, law, x, name);
  }
  const std::size_t count = size_of(parts.instances);
  const std::size_t width = x.size() / count;
  std::vector<Operand> arguments;
  append_arguments(builder, law, parts.instances, arguments);
  const Value seen = law.distribution->signature().periodic ? wrapped_angles(builder, x) : x;
  if (builder.nest() == nullptr)
    require_possible(builder, law, seen, name);
  else if (holes_in(x, 0, x.size()) != Holes::all)
    require_possible(builder, in_all_iterations(builder, law, parts.instances), builder.nest()->spread(seen),
                     name);
  // One instruction for each run of outcomes that are alike in what is known of them.
  Value result = x;
  for (std::size_t start = 0, end = 0; start < count; start = end) {
    const Holes holes = holes_in(x, start * width, width);
    for (end = start + 1; end < count && holes_in(x, end * width, width) == holes;) ++end;
    const Value known = seen.part(start * width, {end - start, width});
    std::vector<Operand> operands;
    if (holes != Holes::all) operands.push_back(builder.operand(known, {end - start}, 1));
    for (const Operand& argument : arguments)
      operands.push_back(argument.from(static_cast<std::uint32_t>(start)));
    if (holes == Holes::none) {
      if (count > 1) builder.number_from(start);
      builder.effect(plan::Score{law.distribution}, end - start, std::move(operands));
      continue;
    }
    const std::string part_name = end - start == count ? name : name + element_suffix(parts.instances, start);
    const auto is_given = [&](Term term) { return term.is_hole() || builder.is_known(term); };
    if (holes == Holes::some &&
        (!law.distribution->can_complete() || !std::ranges::all_of(known.terms(), is_given))) {
      throw Fault(
          builder.where(),
          fmt::format("an outcome of {} must be observed whole or not at all, but '{}' is partly missing",
                      law.distribution->signature().name, part_name));
    }
    if (count > 1) builder.number_from(start);
    const stdlib::DistributionPtr source = unrecorded(law).distribution;
    if (holes == Holes::all) operands.resize(source->signature().parameters.size());
    const Value drawn = holes == Holes::all
                            ? builder.emit(plan::Draw{source, part_name}, end - start, std::move(operands),
                                           known.shape(), {.random = true})
                            : builder.emit(plan::Complete{law.distribution, part_name}, end - start,
                                           std::move(operands), known.shape(), {.random = true});
    for (std::size_t i = 0; i < drawn.size(); ++i) {
      if (known[i].is_hole()) result.set(start * width + i, drawn[i]);
    }
  }
  return result;
}

Value draw(Builder& builder, const Law& law, const Shape& shape, const ir::Type& type,
           const std::string& name) {
  if (stdlib::as_recorded(law.distribution) != nullptr)
    throw Fault(builder.where(),
                fmt::format("{} says how data was recorded, so '{}' cannot be drawn from it",
                            law.distribution->signature().name, name),
                "use it in 'observe y ~ …'");
  builder.require_room(shape);
  require_states(builder, law, type);
  return realise(builder, law, Value::filled(shape, Term::hole()), name);
}

void propose(Builder& builder, const ir::Relate& statement, const Value& x, const Law& law) {
  if (!law.distribution || !law.distribution->signature().proper ||
      stdlib::as_recorded(law.distribution) != nullptr || stdlib::as_zero_sum(law.distribution) != nullptr) {
    throw Fault(statement.value.where, fmt::format("{} cannot be a proposal", name_of(law)));
  }
  require_states(builder, law, statement.target.type);
  const Layout parts =
      layout(builder, law, x.shape(), builder.program().sources.text(statement.target.where));
  std::vector<Operand> operands;
  append_arguments(builder, law, parts.instances, operands);
  for (const Operand& piece : builder.pieces(x)) operands.push_back(piece);
  const auto use = statement.verb == ir::Relate::Verb::move ? plan::Propose::For::metropolis_hastings
                                                            : plan::Propose::For::importance;
  builder.effect(plan::Propose{law.distribution, static_cast<std::uint32_t>(size_of(parts.outcome)), use},
                 size_of(parts.instances), std::move(operands));
}

void require_states(const Builder& builder, const Law& law, const ir::Type& type) {
  if (type.enumeration == ir::none) return;
  const ir::Enumeration& enumeration = builder.program().enumerations[type.enumeration];
  const std::size_t count = law.distribution ? static_cast<std::size_t>(support_bounds(unrecorded(law)).upper)
                                             : law.arguments[0].size();
  if (count != enumeration.states.size()) {
    throw Fault(builder.where(), fmt::format("{} has {} states, but this distribution has {}",
                                             enumeration.name, enumeration.states.size(), count));
  }
}

void require_censored_values(const Builder& builder, const Law& law, const Value& x, const Place& data) {
  if (stdlib::as_recorded(law.distribution) == nullptr) return;
  const std::vector<stdlib::Parameter>& parameters = law.distribution->signature().parameters;
  layout(builder, law, x.shape(), data.name());
  for (std::size_t p = unrecorded(law).arguments.size(); p < parameters.size(); ++p) {
    if (parameters[p].kind != Kind::boolean) continue;
    const Value marks = law.arguments[p].broadcast(x.shape());
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!x[i].is_hole() || builder.uniform(marks[i]).is(0)) continue;
      throw ValueFault(builder.where(),
                       fmt::format("'{}' is censored, but its value is missing", data.name(i)),
                       "record the value at which it was censored");
    }
  }
}

bool can_hold_draw(const ir::Relate& statement) {
  return statement.target.type.kind == Kind::real || statement.value.type.kind != Kind::real;
}

Fault cannot_hold_draw(const ir::Relate& statement, std::string_view name) {
  return {statement.target.where,
          fmt::format("'{}' must be declared real to be drawn from a continuous distribution", name)};
}

}  // namespace hunch::bind
