// What all distributions share on symbols: the edges of their tails, the derivatives of their quantiles, and
// differences for a host's code.
#include <cmath>

#include "stdlib/distributions/distribution.hpp"
#include "stdlib/symbolic/instances.hpp"

namespace hunch::stdlib {
namespace {

using OfInstance = std::function<double(Column, Arguments)>;

std::vector<Blocks> operands_of(const Blocks& x, std::span<const Blocks> arguments) {
  std::vector<Blocks> all{x};
  all.insert(all.end(), arguments.begin(), arguments.end());
  return all;
}

symbolic::Primitive primitive_of(OfInstance f, std::span<const Blocks> operands) {
  std::vector<Column> columns;
  for (const Blocks& operand : operands) columns.push_back({nullptr, false, operand.width()});
  return {.run = [f = std::move(f), columns](const double* const* in, double* out) mutable {
    for (Column& column : columns) column.data = *in++;
    *out = f(columns[0], Arguments(std::span(columns).subspan(1)));
  }};
}

/// NaN where the engine would have a fault.
OfInstance if_valid(const Distribution& distribution, OfInstance f) {
  return [&distribution, f = std::move(f)](Column x, Arguments arguments) {
    return !std::isnan(x.at(0)) && distribution.valid(arguments, 1) ? f(x, arguments) : not_a_number;
  };
}

Symbol by_differences(const Distribution& distribution, OfInstance f, const Blocks& x,
                      std::span<const Blocks> arguments) {
  const std::vector<Blocks> operands = operands_of(x, arguments);
  return symbolic::differenced(primitive_of(if_valid(distribution, std::move(f)), operands), operands, 1,
                               "the host's '" + distribution.signature().name + "'");
}

Symbol some_point_between(const Symbol& lower, const Symbol& upper) {
  return select(lower > -infinity, select(upper < infinity, 0.5 * (lower + upper), lower + 1.0),
                select(upper < infinity, upper - 1.0, 0));
}

/// The values of all instances, which may be more than x has.
Blocks scalars(const Symbol& values) { return {values, values.size()}; }

}  // namespace

Symbol trace_cases(const Symbol& condition, const Blocks& x, std::span<const Blocks> arguments,
                   const TracedFormula& if_true, const TracedFormula& if_false) {
  const auto on_operands = [](const TracedFormula& formula) {
    return [&formula](std::span<const Blocks> all) { return formula(all[0], all.subspan(1)); };
  };
  return symbolic::by_cases(condition, operands_of(x, arguments), on_operands(if_true),
                            on_operands(if_false));
}

Symbol Distribution::trace_steps(OfInstance run, const Blocks& x, std::span<const Blocks> arguments) {
  const std::vector<Blocks> operands = operands_of(x, arguments);
  symbolic::Primitive primitive = primitive_of(std::move(run), operands);
  primitive.steps = true;
  return symbolic::apply_to_each(std::move(primitive), operands, 1);
}

Symbol Distribution::trace(const Blocks& x, std::span<const Blocks> arguments) const {
  const auto density = [this](Column at, Arguments given) { return log_density_at(at.at(0), given); };
  return by_differences(*this, density, x, arguments);
}

Symbol Distribution::trace_inner_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const {
  const auto mass = [this, tail](Column at, Arguments given) { return log_tail(tail, at.at(0), given); };
  return by_differences(*this, mass, x, arguments);
}

Ends<Symbol> Distribution::trace_support(std::span<const Blocks> arguments) const {
  std::vector<Column> unknown;
  for (const Blocks& argument : arguments) unknown.push_back({&not_a_number, false, argument.width(), 0});
  const Interval bounds = support(Arguments(unknown));
  return {bounds.lower, bounds.upper};
}

Symbol Distribution::trace_tail(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const {
  const auto [lower, upper] = trace_support(arguments);
  const bool has_atoms = signature_.discrete() || signature_.geometry == Geometry::atoms;
  const Symbol above = x.values >= upper;
  const Symbol outside = above || (has_atoms ? x.values < lower || x.values == -infinity : x.values <= lower);
  // Where both cases are computed, the formula still sees only points that it holds for.
  Symbol point =
      outside.is_constant() ? x.values : select(outside, some_point_between(lower, upper), x.values);
  if (signature_.discrete()) point = floor(point);
  const Symbol inner = trace_cases(
      outside, scalars(point), arguments, [](auto&&...) { return Symbol(); },
      [&](const Blocks& at, std::span<const Blocks> given) { return trace_inner_tail(tail, at, given); });
  const Symbol edge = tail == Tail::lower ? select(above, 0, -infinity) : select(above, -infinity, 0);
  return select(trace_fit(arguments), select(outside, edge, inner), not_a_number);
}

Partial Distribution::at_fixed_cdf(Tail tail, const Blocks& x, std::span<const Blocks> arguments) const {
  const Symbol ratio = exp(trace_tail(tail, x, arguments) - trace(x, arguments));
  return {trace_tail(tail, x.with(with_partials(x.values, {})), arguments),
          tail == Tail::lower ? -ratio : ratio};
}

/// The slopes read the quantile itself, which has no rule. So a second derivative is an error, and not wrong.
Symbol Distribution::trace_inverse_cdf(const Blocks& p, std::span<const Blocks> arguments) const {
  const OfInstance invert = if_valid(*this, [this](Column at, Arguments given) {
    return domains::probability.values.contains(at.at(0)) ? inverse_cdf(at.at(0), given) : not_a_number;
  });
  if (signature_.discrete()) return trace_steps(invert, p, arguments);
  const std::vector<Blocks> operands = operands_of(p, arguments);
  const Blocks x = scalars(symbolic::apply_to_each(primitive_of(invert, operands), operands, 1));
  std::vector<Partial> slopes{{p.values, exp(-trace(x, arguments))}};
  // The smaller tail has the digits.
  for (const auto& [tail, used] : {std::pair(Tail::lower, p.values <= 0.5), {Tail::upper, p.values > 0.5}}) {
    if (used.is(0)) continue;
    const auto [of, slope] = at_fixed_cdf(tail, x, arguments);
    slopes.push_back({of, select(used, slope, 0)});
  }
  const auto [lower, upper] = trace_support(arguments);
  const Symbol inner = with_partials(x.values, slopes);
  return select(p.values == 0.0, lower, select(p.values == 1.0, upper, inner));
}

}  // namespace hunch::stdlib
