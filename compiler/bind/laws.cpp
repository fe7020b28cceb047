// The shapes and the validity of the arguments of laws, their combinators, and their measures.
#include "compiler/bind/laws.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/bind/indexing.hpp"
#include "compiler/bind/nest.hpp"
#include "compiler/bind/operations.hpp"
#include "compiler/plan/arithmetic.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/base/stop.hpp"
#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/family.hpp"
#include "stdlib/distributions/recorded.hpp"
#include "stdlib/distributions/zero_sum.hpp"

namespace hunch::bind {
namespace {

stdlib::DistributionPtr categorical() {
  return stdlib::find_family("categorical")->forms.front().distribution;
}

std::string argument_shapes(const Law& law) {
  std::vector<std::string> shapes;
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    const Shape& shape = law.arguments[p].shape();
    if (!shape.empty())
      shapes.push_back(fmt::format("'{}' has shape {}", law.distribution->signature().parameters[p].name,
                                   to_string(shape)));
  }
  return fmt::format("{}", fmt::join(shapes, ", "));
}

Fault misfit(const Law& law, Span where) {
  return {where, fmt::format("the arguments of {} do not fit together: {}",
                             law.distribution->signature().name, argument_shapes(law))};
}

/// A chain would take a scale of 0 for one that has underflowed, and search in vain for a better state.
void require_valid_constants(const Law& law, Span where) {
  const stdlib::Signature& signature = law.distribution->signature();
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    const stdlib::Parameter& parameter = signature.parameters[p];
    const Value& argument = law.arguments[p];
    for (std::size_t i = 0; i < argument.size() && parameter.rank == 0; ++i) {
      if (!argument[i].is_constant() || parameter.domain.values.contains(argument[i].raw())) continue;
      throw ValueFault(where,
                       parameter.domain.complaint(fmt::format("'{}' of {}", parameter.name, signature.name),
                                                  argument[i].raw()) +
                           (argument.shape().empty() ? "" : fmt::format(", at element {}", i + 1)));
    }
  }
}

Shape instances_of(const Builder& builder, const Law& law) {
  Shape instances;
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    if (!plan::broadcast_into(
            instances,
            plan::but_last_axes(law.arguments[p].shape(), law.distribution->signature().parameters[p].rank)))
      throw misfit(law, builder.where());
  }
  return instances;
}

/// Does nothing, and returns false, unless every argument is constant. Invalid arguments are a fault.
bool for_constant_instances(const Builder& builder, const Law& law, const Shape& instances,
                            const std::function<void(std::size_t, stdlib::Arguments)>& visit) {
  if (!std::all_of(law.arguments.begin(), law.arguments.end(),
                   [](const Value& value) { return value.is_constant(); }))
    return false;
  std::vector<Value> spread;
  std::vector<stdlib::Column> columns;
  for (const Value& argument : law.arguments) {
    const Shape part =
        plan::last_axes(argument.shape(), law.distribution->signature().parameters[spread.size()].rank);
    Shape full = instances;
    full.insert(full.end(), part.begin(), part.end());
    columns.push_back({.width = size_of(part)});
    spread.push_back(argument.size() == size_of(part) ? argument : argument.broadcast(full));
  }
  const stdlib::Arguments arguments(columns);
  for (std::size_t i = 0, count = size_of(instances); i < count; ++i) {
    bool changed = i == 0;
    for (std::size_t p = 0; p < spread.size(); ++p) {
      const bool shared = spread[p].size() == columns[p].width;
      columns[p].data = spread[p].data() + (shared ? 0 : i * columns[p].width);
      changed = changed || !shared;
    }
    if (changed && !law.distribution->valid(arguments, 1)) {
      throw ValueFault(builder.where(), law.distribution->violation(arguments).message +
                                            (count > 1 && size_of(instances_of(builder, law)) > 1
                                                 ? ", at " + element_suffix(instances, i)
                                                 : ""));
    }
    visit(i, arguments);
  }
  return true;
}

/// Whether it is a proper distribution that another can draw from, with a density of one kind throughout.
bool can_be_part(const stdlib::DistributionPtr& part) {
  return part && part->signature().proper && part->signature().geometry != stdlib::Geometry::atoms &&
         stdlib::as_recorded(part) == nullptr && stdlib::as_zero_sum(part) == nullptr;
}

bool can_wrap(ir::Combine how, const stdlib::DistributionPtr& inner) {
  if (!inner) return false;
  if (how == ir::Combine::weighted) return stdlib::as_zero_sum(inner) == nullptr;
  const stdlib::Signature& signature = inner->signature();
  return (signature.has_cdf || (how == ir::Combine::truncated && !signature.proper)) &&
         signature.geometry != stdlib::Geometry::atoms && stdlib::as_recorded(inner) == nullptr;
}

stdlib::DistributionPtr made_of(ir::Combine how, const std::vector<stdlib::DistributionPtr>& parts) {
  switch (how) {
    case ir::Combine::truncated: return stdlib::truncated(parts[0]);
    case ir::Combine::censored: return stdlib::censored(parts[0]);
    case ir::Combine::mixture: return stdlib::mixture(parts);
    case ir::Combine::zero_inflated: return stdlib::zero_inflated(parts[0], parts[1]);
    case ir::Combine::hurdle: return stdlib::hurdle(parts[0], parts[1]);
    case ir::Combine::partly_censored: return stdlib::partly_censored(parts[0]);
    case ir::Combine::weighted: return stdlib::weighted(parts[0]);
    default: broken_invariant("this combinator has no parts");
  }
}

}  // namespace

stdlib::DistributionPtr Combinators::combined(ir::Combine how,
                                              const std::vector<stdlib::DistributionPtr>& parts) {
  stdlib::DistributionPtr& made = made_[{how, parts}];
  if (!made) made = made_of(how, parts);
  return made;
}

Law Combinators::mixture(Value weights, const Laws& components) {
  if (components.empty() || weights.shape().back() != components.size()) {
    throw Fault(builder_.where(),
                fmt::format("this mixture has {} for {}", counted(weights.shape().back(), "weight"),
                            counted(components.size(), "component")));
  }
  Law result;
  std::vector<stdlib::DistributionPtr> parts;
  for (const Law& component : components) {
    const stdlib::DistributionPtr& part = component.distribution;
    if (!can_be_part(part) ||
        part->signature().geometry != components[0].distribution->signature().geometry ||
        part->signature().sizing == stdlib::Sizing::by_first_argument)
      throw Fault(builder_.where(),
                  fmt::format("{} cannot be a component of this mixture", name_of(component)));
    parts.push_back(component.distribution);
    result.arguments.insert(result.arguments.end(), component.arguments.begin(), component.arguments.end());
  }
  result.distribution = combined(ir::Combine::mixture, parts);
  result.arguments.push_back(std::move(weights));
  return result;
}

Law Combinators::wrapped(ir::Combine how, Law inner, const std::vector<Value>& own) {
  if (!can_wrap(how, inner.distribution)) {
    throw Fault(builder_.where(),
                fmt::format("{} cannot be {}", name_of(inner),
                            how == ir::Combine::truncated  ? "truncated"
                            : how == ir::Combine::weighted ? "weighted"
                                                           : "censored"),
                stdlib::as_recorded(inner.distribution) != nullptr
                    ? "censoring by indicators goes around all else, and weights around that"
                    : "");
  }
  if (how == ir::Combine::weighted && builder_.facts(own[0]).random)
    throw Fault(builder_.where(), "the weights of observations cannot be random",
                "for a power of a density, write 'factor w * log_density(d, y)'");
  inner.distribution = combined(how, {inner.distribution});
  inner.arguments.insert(inner.arguments.end(), own.begin(), own.end());
  return inner;
}

Law Combinators::extra_zeros(ir::Combine how, Law inner, const Law& gate) {
  const bool is_hurdle = how == ir::Combine::hurdle;
  if (!can_be_part(inner.distribution) || inner.distribution->signature().rank > 0)
    throw Fault(builder_.where(), fmt::format("{} cannot {}", name_of(inner),
                                              is_hurdle ? "have a hurdle" : "be zero-inflated"));
  if (is_hurdle && inner.distribution->signature().discrete() && !inner.distribution->signature().has_cdf)
    throw Fault(builder_.where(), fmt::format("{} needs a cdf to have a hurdle", name_of(inner)));
  inner.distribution = combined(how, {inner.distribution, gate.distribution});
  inner.arguments.push_back(gate.arguments[0]);
  return inner;
}

Law Combinators::icar(const std::vector<Value>& arguments) {
  std::array<std::vector<double>, 2> ends;
  for (std::size_t side = 0; side < ends.size(); ++side) {
    for (const Term written : arguments[side].terms()) {
      const Term node = builder_.uniform(written);
      if (!node.is_constant()) throw Fault(builder_.where(), "the edges of icar cannot be random");
      ends[side].push_back(node.raw());
    }
  }
  stdlib::DistributionPtr& made = graphs_[ends];
  try {
    if (!made) made = stdlib::icar(ends[0], ends[1]);
  } catch (const stdlib::Refusal& problem) {
    throw ValueFault(builder_.where(), problem.what());
  }
  return {made, {arguments[2]}};
}

std::string_view name_of(const Law& law) {
  return law.distribution ? std::string_view(law.distribution->signature().name) : "markov_chain";
}

Law unrecorded(Law law) {
  while (const stdlib::Recorded* recorded = stdlib::as_recorded(law.distribution)) {
    law.distribution = stdlib::DistributionPtr(recorded->parts()[0]);
    law.arguments.resize(law.distribution->signature().parameters.size());
  }
  return law;
}

Law markov_chain(const Builder& builder, std::vector<Value> arguments) {
  Law chain{nullptr, std::move(arguments)};
  const std::size_t states = chain.arguments[0].size();
  if (chain.arguments[1].shape() != Shape{states, states}) {
    throw Fault(
        builder.where(),
        fmt::format("with {0} initial probabilities, 'transition' must have shape [{0}, {0}], but has {1}",
                    states, to_string(chain.arguments[1].shape())));
  }
  for_constant_instances(builder, {categorical(), {chain.arguments[1]}}, {states}, [](auto...) {});
  return chain;
}

Law chain_step(Builder& builder, const Law& chain, std::optional<Term> previous) {
  if (!previous) return {categorical(), {chain.arguments[0]}};
  const Subscript row{*previous, 1, builder.where()};
  return {categorical(), {take(builder, chain.arguments[1], {&row, 1})}};
}

Layout layout(const Builder& builder, const Law& law, const Shape& outcomes) {
  HUNCH_ASSERT(law.distribution && law.arguments.size() == law.distribution->signature().parameters.size());
  const stdlib::Signature& signature = law.distribution->signature();
  std::vector<Shape> shapes;
  shapes.reserve(law.arguments.size());
  for (const Value& argument : law.arguments)
    shapes.push_back(plan::last_axes(argument.shape(), signature.parameters[shapes.size()].rank));
  std::optional<Shape> outcome = law.distribution->outcome_shape(shapes);
  if (!outcome) throw misfit(law, builder.where());
  if (signature.sizing == stdlib::Sizing::by_variable) {
    if (outcomes.empty())
      throw Fault(builder.where(), fmt::format("{} needs a size", signature.name),
                  "declare the shape of its variable");
    outcome = Shape(signature.rank, outcomes.back());
    if (const stdlib::ZeroSum* centred = stdlib::as_zero_sum(law.distribution))
      centred->groups(outcomes.back());  // which refuses too small a size
  } else if (signature.sizing == stdlib::Sizing::by_first_argument) {
    const Value& size = law.arguments[0];
    if (!size.shape().empty() || !size.is_constant() || size[0].raw() < 1)
      throw Fault(builder.where(),
                  fmt::format("the size of {} must be one positive int that is not random", signature.name));
    outcome = Shape(signature.rank, static_cast<std::size_t>(size[0].raw()));
  }
  return {instances_of(builder, law), *std::move(outcome)};
}

Layout layout(const Builder& builder, const Law& law, const Shape& shape, std::string_view subject) {
  Layout parts = layout(builder, law, shape);
  const std::size_t rank = parts.outcome.size();
  if (plan::last_axes(shape, rank) != parts.outcome ||
      !plan::broadcasts_to(parts.instances, plan::but_last_axes(shape, rank))) {
    throw Fault(builder.where(),
                fmt::format("'{}' has shape {}, which does not fit {}: {}", subject, to_string(shape),
                            law.distribution->signature().name, argument_shapes(law)));
  }
  parts.instances = plan::but_last_axes(shape, rank);
  return parts;
}

Law in_all_iterations(const Builder& builder, Law law, const Shape& instances) {
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    Value& argument = law.arguments[p];
    Shape full = instances;
    const Shape part = plan::last_axes(argument.shape(), law.distribution->signature().parameters[p].rank);
    full.insert(full.end(), part.begin(), part.end());
    if (builder.is_known(argument) && (builder.varies(argument) || (part.empty() && argument.size() > 1)))
      argument = builder.nest()->spread(argument.broadcast(full));
  }
  return law;
}

void append_arguments(Builder& builder, const Law& law, const Shape& instances,
                      std::vector<Operand>& operands) {
  const Law all = builder.nest() != nullptr ? in_all_iterations(builder, law, instances) : law;
  if (size_of(instances) > 0 &&
      !for_constant_instances(builder, all, instances_of(builder, all), [](auto...) {}))
    require_valid_constants(all, builder.where());
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    operands.push_back(
        builder.operand(law.arguments[p], instances, law.distribution->signature().parameters[p].rank));
  }
}

Value measure(Builder& builder, const Law& law, ir::Measure what, const Value& x) {
  if (what != ir::Measure::log_density && !(law.distribution && law.distribution->signature().has_cdf)) {
    throw Fault(builder.where(), fmt::format("{} has no cdf or quantile", name_of(law)));
  }
  if (!law.distribution) {
    const std::size_t length = x.shape().back();
    Value totals = Value::filled(plan::but_last_axes(x.shape(), 1), 0);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const Law step = chain_step(builder, law, i % length == 0 ? std::nullopt : std::optional(x[i - 1]));
      totals.set(i / length,
                 ops::map(builder, "+", {totals[i / length], measure(builder, step, what, x[i])})[0]);
    }
    return totals;
  }
  Layout parts = layout(builder, law, x.shape());
  const std::size_t rank = parts.outcome.size();
  if (plan::last_axes(x.shape(), rank) != parts.outcome ||
      !plan::broadcast_into(parts.instances, plan::but_last_axes(x.shape(), rank))) {
    throw Fault(builder.where(), fmt::format("the shape {} does not fit {}: {}", to_string(x.shape()),
                                             law.distribution->signature().name, argument_shapes(law)));
  }
  Shape full = parts.instances;
  full.insert(full.end(), parts.outcome.begin(), parts.outcome.end());
  builder.require_room(full);
  std::vector<Value> all = law.arguments;
  all.push_back(x);
  const auto in_one = [&](std::span<const Value> own) {
    return measure(builder, {law.distribution, {own.begin(), own.end() - 1}}, what, own.back());
  };
  if (const std::optional<Value> known = ops::for_each_known(builder, all, in_one)) return *known;
  if (x.is_constant()) {
    const Value points = x.broadcast(full);
    const std::size_t width = size_of(parts.outcome);
    Value results = Value::filled(parts.instances, 0);
    const auto fold = [&](std::size_t i, stdlib::Arguments arguments) {
      Stoppable::count(16);
      results.set(
          i, plan::measure(*law.distribution, what, {points.data() + i * width, false, width}, arguments));
    };
    if (for_constant_instances(builder, law, parts.instances, fold)) return results;
  }
  std::vector<Operand> operands{builder.operand(x, parts.instances, rank)};
  append_arguments(builder, law, parts.instances, operands);
  return builder.emit(plan::Measure{law.distribution, what}, size_of(parts.instances), std::move(operands),
                      parts.instances, {.random = true, .may_be_nan = true});
}

}  // namespace hunch::bind
