#include <fmt/format.h>

#include <algorithm>

#include "compiler/bind/binder.hpp"
#include "compiler/plan/arithmetic.hpp"
#include "compiler/source/text.hpp"
#include "stdlib/distributions/combinators.hpp"
#include "stdlib/distributions/family.hpp"

namespace hunch::bind {
namespace {

using stdlib::Column;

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

}  // namespace

Laws Binder::laws(const ir::Expr& expr) {
  const At at(*this, expr.where);
  if (const auto* plain = expr.as<ir::Law>()) return {Law{plain->distribution, evaluate_all(expr.operands)}};
  if (const auto* own = expr.as<ir::DefinedLaw>()) return {defined_law(own->distribution, expr)};
  if (const auto* how = expr.as<ir::Combine>()) return {combine(*how, expr)};
  if (const auto* function = expr.as<ir::Call>()) return call(function->function, expr).laws;
  if (const auto* name = expr.as<ir::Read>()) {
    if (!cell(name->variable).set) throw Absent();
    return cell(name->variable).laws;
  }
  Laws list;
  if (const auto* each = expr.as<ir::Comprehension>()) {
    for_each_value(each->variable, evaluate(expr.operands[1]),
                   [&] { list.push_back(law(expr.operands[0])); });
    return list;
  }
  if (expr.as<ir::Array>() != nullptr) {
    for (const ir::Expr& item : expr.operands) list.push_back(law(item));
    return list;
  }
  // c ? a : b is the mixture that gives all weight to one side.
  const Term condition = evaluate(expr.operands[0])[0];
  if (condition.is_constant()) return laws(expr.operands[condition.is(0) ? 2 : 1]);
  if (expr.type.form != ir::Type::Form::law)
    throw Fault(builder_.where, "a list of distributions cannot depend on chance");
  const Value weights({2}, {condition.raw(), builder_.map("!", {condition})[0].raw()});
  return {mix(weights, {law(expr.operands[1]), law(expr.operands[2])})};
}

Law Binder::combine(ir::Combine how, const ir::Expr& expr) {
  if (how == ir::Combine::markov_chain) {
    Law chain{nullptr, evaluate_all(expr.operands)};
    const std::size_t states = chain.arguments[0].size();
    if (chain.arguments[1].shape() != Shape{states, states}) {
      throw Fault(
          builder_.where,
          fmt::format("with {0} initial probabilities, 'transition' must have shape [{0}, {0}], but has {1}",
                      states, to_string(chain.arguments[1].shape())));
    }
    for_constant_instances({categorical(), {chain.arguments[1]}}, {states}, [](auto...) {});
    return chain;
  }
  if (how == ir::Combine::mixture) {
    Value weights = evaluate(expr.operands[0]);
    return mix(std::move(weights), laws(expr.operands[1]));
  }
  Law result = law(expr.operands[0]);
  const stdlib::Signature* inner = result.distribution ? &result.distribution->signature() : nullptr;
  const bool truncates = how == ir::Combine::truncated;
  if (inner == nullptr || !(inner->has_cdf || (truncates && !inner->proper)) ||
      inner->geometry == stdlib::Geometry::atoms) {
    throw Fault(builder_.where,
                fmt::format("{} cannot be {}", inner != nullptr ? inner->name : "markov_chain",
                            truncates ? "truncated" : "censored"));
  }
  result.distribution = combined(how, {result.distribution});
  for (Value& bound : evaluate_all(std::span(expr.operands).subspan(1)))
    result.arguments.push_back(std::move(bound));
  return result;
}

stdlib::DistributionPtr Binder::combined(ir::Combine how, const std::vector<stdlib::DistributionPtr>& parts) {
  stdlib::DistributionPtr& made = combined_[{how, parts}];
  if (!made)
    made = how == ir::Combine::mixture     ? stdlib::mixture(parts)
           : how == ir::Combine::truncated ? stdlib::truncated(parts[0])
                                           : stdlib::censored(parts[0]);
  return made;
}

Law Binder::mix(Value weights, const Laws& components) {
  if (components.empty() || weights.shape().back() != components.size()) {
    throw Fault(builder_.where,
                fmt::format("this mixture has {} for {}", counted(weights.shape().back(), "weight"),
                            counted(components.size(), "component")));
  }
  Law result;
  std::vector<stdlib::DistributionPtr> parts;
  for (const Law& component : components) {
    const stdlib::Signature* part = component.distribution ? &component.distribution->signature() : nullptr;
    if (part == nullptr || !part->proper ||
        part->geometry != components[0].distribution->signature().geometry ||
        part->geometry == stdlib::Geometry::atoms || part->sizing == stdlib::Sizing::by_first_argument) {
      throw Fault(builder_.where, fmt::format("{} cannot be a component of this mixture",
                                              part != nullptr ? part->name : "markov_chain"));
    }
    parts.push_back(component.distribution);
    result.arguments.insert(result.arguments.end(), component.arguments.begin(), component.arguments.end());
  }
  result.distribution = combined(ir::Combine::mixture, parts);
  result.arguments.push_back(std::move(weights));
  return result;
}

Shape Binder::instances_of(const Law& law) const {
  Shape instances;
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    if (!plan::broadcast_into(
            instances,
            plan::but_last_axes(law.arguments[p].shape(), law.distribution->signature().parameters[p].rank)))
      throw misfit(law, builder_.where);
  }
  return instances;
}

Binder::Layout Binder::layout(const Law& law, const Shape& outcomes) const {
  const stdlib::Signature& signature = law.distribution->signature();
  std::vector<Shape> shapes;
  shapes.reserve(law.arguments.size());
  for (const Value& argument : law.arguments)
    shapes.push_back(plan::last_axes(argument.shape(), signature.parameters[shapes.size()].rank));
  std::optional<Shape> outcome = law.distribution->outcome_shape(shapes);
  if (!outcome) throw misfit(law, builder_.where);
  if (signature.sizing == stdlib::Sizing::by_variable) {
    if (outcomes.empty())
      throw Fault(builder_.where, fmt::format("{} needs a size", signature.name),
                  "declare the shape of its variable");
    outcome = Shape(signature.rank, outcomes.back());
  } else if (signature.sizing == stdlib::Sizing::by_first_argument) {
    const Value& size = law.arguments[0];
    if (!size.shape().empty() || !size.is_constant() || size[0].raw() < 1)
      throw Fault(builder_.where,
                  fmt::format("the size of {} must be one positive int that is not random", signature.name));
    outcome = Shape(signature.rank, static_cast<std::size_t>(size[0].raw()));
  }
  return {instances_of(law), *std::move(outcome)};
}

Binder::Layout Binder::layout(const Law& law, const Shape& shape, std::string_view subject) const {
  Layout parts = layout(law, shape);
  const std::size_t rank = parts.outcome.size();
  if (plan::last_axes(shape, rank) != parts.outcome ||
      !plan::broadcasts_to(parts.instances, plan::but_last_axes(shape, rank))) {
    throw Fault(builder_.where,
                fmt::format("'{}' has shape {}, which does not fit {}: {}", subject, to_string(shape),
                            law.distribution->signature().name, argument_shapes(law)));
  }
  parts.instances = plan::but_last_axes(shape, rank);
  return parts;
}

/// Does nothing, and returns false, unless every argument is constant. Invalid arguments are a fault.
bool Binder::for_constant_instances(const Law& law, const Shape& instances,
                                    const std::function<void(std::size_t, stdlib::Arguments)>& visit) const {
  if (!std::all_of(law.arguments.begin(), law.arguments.end(),
                   [](const Value& value) { return value.is_constant(); }))
    return false;
  std::vector<Value> spread;
  std::vector<Column> columns;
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
      throw ValueFault(
          builder_.where,
          law.distribution->violation(arguments).message +
              (count > 1 && size_of(instances_of(law)) > 1 ? ", at " + element_suffix(instances, i) : ""));
    }
    visit(i, arguments);
  }
  return true;
}

void Binder::append_arguments(const Law& law, const Shape& instances, std::vector<Operand>& operands) {
  if (size_of(instances) > 0 && !for_constant_instances(law, instances_of(law), [](auto...) {}))
    require_valid_constants(law, builder_.where);
  for (std::size_t p = 0; p < law.arguments.size(); ++p) {
    operands.push_back(
        builder_.operand(law.arguments[p], instances, law.distribution->signature().parameters[p].rank));
  }
}

Law Binder::chain_step(const Law& chain, std::optional<Term> previous) {
  if (!previous) return {categorical(), {chain.arguments[0]}};
  const Subscript row{*previous, 1, builder_.where};
  return {categorical(), {take(chain.arguments[1], {&row, 1})}};
}

Value Binder::measure(const Law& law, ir::Measure what, const Value& x) {
  if (what != ir::Measure::log_density && !(law.distribution && law.distribution->signature().has_cdf)) {
    throw Fault(builder_.where,
                fmt::format("{} has no cdf or quantile",
                            law.distribution ? law.distribution->signature().name : "markov_chain"));
  }
  if (!law.distribution) {
    const std::size_t length = x.shape().back();
    Value totals = Value::filled(plan::but_last_axes(x.shape(), 1), 0);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const Law step = chain_step(law, i % length == 0 ? std::nullopt : std::optional(x[i - 1]));
      totals.set(i / length, builder_.map("+", {totals[i / length], measure(step, what, x[i])})[0]);
    }
    return totals;
  }
  Layout parts = layout(law, x.shape());
  const std::size_t rank = parts.outcome.size();
  if (plan::last_axes(x.shape(), rank) != parts.outcome ||
      !plan::broadcast_into(parts.instances, plan::but_last_axes(x.shape(), rank))) {
    throw Fault(builder_.where, fmt::format("the shape {} does not fit {}: {}", to_string(x.shape()),
                                            law.distribution->signature().name, argument_shapes(law)));
  }
  Shape full = parts.instances;
  full.insert(full.end(), parts.outcome.begin(), parts.outcome.end());
  builder_.require_room(full);
  if (x.is_constant()) {
    const Value points = x.broadcast(full);
    const std::size_t width = size_of(parts.outcome);
    Value results = Value::filled(parts.instances, 0);
    const auto fold = [&](std::size_t i, stdlib::Arguments arguments) {
      results.set(
          i, plan::measure(*law.distribution, what, {points.data() + i * width, false, width}, arguments));
    };
    if (for_constant_instances(law, parts.instances, fold)) return results;
  }
  std::vector<Operand> operands{builder_.operand(x, parts.instances, rank)};
  append_arguments(law, parts.instances, operands);
  return builder_.emit(plan::Measure{law.distribution, what}, size_of(parts.instances), std::move(operands),
                       parts.instances, {.random = true, .may_be_nan = true});
}

}  // namespace hunch::bind
