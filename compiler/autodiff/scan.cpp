// Recurrences as primitives: a linear one if it can be, and else one that runs the code of a step again and
// again.
#include "compiler/autodiff/scan.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "compiler/autodiff/affine.hpp"
#include "compiler/autodiff/order.hpp"
#include "compiler/autodiff/reverse.hpp"
#include "compiler/autodiff/step.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "stdlib/symbolic/ranges.hpp"
#include "stdlib/symbolic/recurrence.hpp"

namespace hunch::autodiff {
namespace {

using stdlib::symbolic::hull;

/// The same values, as ones that may be indices.
Symbol in_steps(const Symbol& x) {
  const auto copy = [size = x.size()](const double* const* in, double* out) { std::copy_n(*in, size, out); };
  return stdlib::symbolic::apply({.name = "copy", .run = copy, .steps = true}, {x}, x.size(), x.range());
}

/// With the carried scalar from a linear recurrence, all else is computed for all steps at once.
std::vector<Symbol> scan_linear(const Recurrence& recurrence, const Step& step) {
  const std::size_t n = recurrence.steps;
  std::vector<Symbol> arguments = recurrence.arguments;
  const Symbol& state = step.inputs[0];
  arguments[0] = Symbol::input(n, state->smooth, state.range());
  const std::optional<Affine> next = as_affine(recurrence.step(arguments, n)[0], arguments[0]);
  if (!next) return {};
  const stdlib::LinearRecurrence chain{next->slope, next->offset, recurrence.arguments[0], n};
  arguments[0] = part(chain.states(state.range()), 0, n);
  std::vector<Symbol> results = recurrence.step(arguments, n);
  results.erase(results.begin());
  for (Symbol& other : std::span(results).subspan(recurrence.kept)) other = part(other, n - 1);
  return results;
}

/// Whether it is short, and spends more on handing old values on than on new ones, as a seasonal model does.
bool is_mostly_delays(const Recurrence& recurrence, const Step& step) {
  constexpr std::size_t fewest_delays = 8;
  constexpr std::size_t most_nodes = 50'000;
  const auto delays = static_cast<std::size_t>(
      std::ranges::count_if(std::span(step.results).first(recurrence.carried),
                            [](const Symbol& next) { return next->species == Species::input; }));
  return delays >= fewest_delays && Order(step.results).size() * recurrence.steps <= most_nodes;
}

/// Written out, the delays cost nothing.
std::vector<Symbol> scan_unrolled(const Recurrence& recurrence, const Step& step) {
  const std::size_t carried = recurrence.carried;
  std::vector<Replacement> inputs;
  for (const Symbol& input : step.inputs) inputs.push_back({input, recurrence.arguments[inputs.size()]});
  std::vector<std::vector<Symbol>> kept(recurrence.kept);
  std::vector<Symbol> results;
  for (std::size_t t = 0; t < recurrence.steps; ++t) {
    for (std::size_t p = carried; p < carried + recurrence.series; ++p)
      inputs[p].value = part(recurrence.arguments[p], t);
    results = substituted(step.results, inputs);
    for (std::size_t p = 0; p < carried; ++p) inputs[p].value = results[p];
    for (std::size_t k = 0; k < kept.size(); ++k) kept[k].push_back(results[carried + k]);
  }
  for (std::size_t k = 0; k < kept.size(); ++k)
    results[carried + k] = stdlib::Blocks::of(kept[k], 1, recurrence.steps).values;
  return {results.begin() + static_cast<std::ptrdiff_t>(carried), results.end()};
}

/// The record of a run has the results, and then the state before each step and after the last.
std::vector<Symbol> scan_stepwise(const Recurrence& recurrence, const Step& step) {
  const Layout layout(recurrence, step);
  const std::size_t steps = recurrence.steps;
  const std::size_t size = layout.kept * steps + layout.last;
  ForwardPass forward(layout, step);
  const double work = static_cast<double>(steps) * forward.cost_of_step();
  auto run = [forward, steps, size](const double* const* x, double* out) mutable {
    forward.run(x, steps, out + size, out);
  };
  std::vector<Symbol> arguments = recurrence.arguments;
  arguments.push_back(with_partials(stdlib::symbolic::apply({.run = std::move(run), .work = work}, arguments,
                                                            size + (steps + 1) * layout.carried, {}),
                                    {}));
  const std::size_t record = step.inputs.size();
  const auto copy = [size, record](const double* const* x, double* out) {
    std::copy_n(x[record], size, out);
  };
  ReversePass reverse(layout, step, steps);
  const auto pull_back =
      reverse.pull_back([reverse, steps, size, record](const double* const* x, double* out) mutable {
        reverse.run(x, steps, x[record] + size, x[record + 1], nullptr, out);
      });
  Interval range{infinity, -infinity};
  for (const Symbol& result : std::span(step.results).subspan(layout.carried))
    range = hull(range, result.range());
  const Primitive whole{.name = "scan",
                        .run = copy,
                        .pull_back = pull_back,
                        .differenced = differences_in(step.results),
                        .carries = layout.carried > 0};
  const Symbol all = stdlib::symbolic::apply(whole, std::move(arguments), size, range);
  std::vector<Symbol> results;
  for (std::size_t first = 0; first < size;) {
    const std::size_t count = results.size() < layout.kept ? steps : 1;
    const Symbol own = part(all, std::exchange(first, first + count), count);
    results.push_back(step.results[layout.carried + results.size()]->smooth ? own : in_steps(own));
  }
  return results;
}

}  // namespace

std::vector<Symbol> scan(const Recurrence& recurrence) {
  const Step step = trace_step(recurrence);
  if (recurrence.carried == 1 && step.inputs[0]->smooth && as_affine(step.results[0], step.inputs[0])) {
    if (std::vector<Symbol> results = scan_linear(recurrence, step); !results.empty()) return results;
  }
  return is_mostly_delays(recurrence, step) ? scan_unrolled(recurrence, step)
                                            : scan_stepwise(recurrence, step);
}

Symbol map_instances(std::span<const stdlib::Blocks> arguments, std::size_t count, std::size_t width,
                     const std::function<Symbol(std::span<const stdlib::Blocks>)>& f) {
  using stdlib::Blocks;
  constexpr std::size_t fewest = 8;
  std::size_t scalars = width;
  for (const Blocks& argument : arguments) scalars += argument.count > 1 ? argument.width() : 0;
  std::vector<Blocks> one(arguments.begin(), arguments.end());
  if (count < fewest || scalars > count) {
    std::vector<Symbol> results;
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t a = 0; a < one.size(); ++a) one[a] = arguments[a].instance(i);
      results.push_back(f(one));
    }
    return joined(results, std::vector(count, width));
  }
  // A scan that carries nothing.
  Recurrence recurrence{count, 0, scalars - width, width};
  for (const Blocks& argument : arguments) {
    for (std::size_t k = 0; argument.count > 1 && k < argument.width(); ++k)
      recurrence.arguments.push_back(Blocks{argument.values, argument.count, argument.width()}.at(k));
  }
  for (const Blocks& argument : arguments) {
    if (argument.count == 1) recurrence.arguments.push_back(argument.values);
  }
  recurrence.step = [&](std::span<const Symbol> inputs, std::size_t /*count*/) {
    const Symbol* shared = inputs.data() + recurrence.series;
    for (std::size_t a = 0; a < one.size(); ++a) {
      const std::size_t taken = arguments[a].count > 1 ? arguments[a].width() : 0;
      one[a] = {taken > 0 ? Blocks::of(inputs.first(taken), 1, taken).values : *shared++, 1, one[a].rows,
                one[a].columns};
      inputs = inputs.subspan(taken);
    }
    const Symbol all = f(one);
    std::vector<Symbol> results;
    for (std::size_t k = 0; k < width; ++k) results.push_back(part(all, k));
    return results;
  };
  return Blocks::of(scan(recurrence), count, width).spread(count);
}

std::vector<Symbol> iterate(const Recurrence& recurrence) {
  const Step step = trace_step(recurrence);
  const Layout layout(recurrence, step);
  const std::size_t carried = layout.carried;
  const std::size_t most = recurrence.steps;
  ForwardPass forward(layout, step);
  auto run = [forward, most, carried, states = std::vector<double>()](const double* const* x,
                                                                      double* out) mutable {
    const std::size_t steps = forward.run_while(x, most, states);
    std::copy_n(&states[steps * carried], carried, out);
    if (*out != 0) std::fill_n(out, carried, not_a_number);
  };
  ReversePass reverse(layout, step, 1);
  const auto pull_back =
      reverse.pull_back([forward, reverse, most, adjoint = step.inputs.size(),
                         states = std::vector<double>()](const double* const* x, double* out) mutable {
        const std::size_t steps = forward.run_while(x, most, states);
        reverse.run(x, steps, states.data(), nullptr, x[adjoint], out);
      });
  const Primitive whole{
      .run = std::move(run), .pull_back = pull_back, .differenced = differences_in(step.results)};
  const Symbol all = stdlib::symbolic::apply(whole, recurrence.arguments, carried, {});
  std::vector<Symbol> results;
  for (std::size_t k = 0; k < carried; ++k)
    results.push_back(step.inputs[k]->smooth ? part(all, k) : in_steps(part(all, k)));
  return results;
}

}  // namespace hunch::autodiff
