// Reads the slope and the offset off an expression. The adjoint of a linear recurrence is one that runs back.
#include "compiler/autodiff/linear_recurrence.hpp"

#include <algorithm>

#include "compiler/autodiff/order.hpp"

namespace hunch::autodiff {
namespace {

/// A slope of 0 says that an argument does not depend on x.
std::optional<Affine> through(const Symbol& y, std::span<const Affine> arguments) {
  if (y->species != Species::elementwise) return std::nullopt;
  const Affine& a = arguments.front();
  const Affine& b = arguments.back();
  switch (y->op) {
    case Op::add: return Affine{a.slope + b.slope, a.offset + b.offset};
    case Op::subtract: return Affine{a.slope - b.slope, a.offset - b.offset};
    case Op::multiply:
      if (!a.slope.is(0) && !b.slope.is(0)) return std::nullopt;
      return Affine{a.slope.is(0) ? a.offset * b.slope : a.slope * b.offset, a.offset * b.offset};
    case Op::divide:
      if (!b.slope.is(0)) return std::nullopt;
      return Affine{a.slope / b.offset, a.offset.is(0) ? 0 : a.offset / b.offset};
    case Op::select:
      if (!a.slope.is(0)) return std::nullopt;
      return Affine{select(a.offset, arguments[1].slope, b.slope),
                    select(a.offset, arguments[1].offset, b.offset)};
    default: return std::nullopt;
  }
}

/// λ[t] = adjoint[t] + slope[t] · λ[t + 1]
Symbol run_back(const Symbol& slope, const Symbol& adjoint, std::size_t steps) {
  const auto run = [steps, stride = slope.size() > 1 ? 1U : 0U](const double* const* x, double* out) {
    double value = out[steps] = x[1][steps];
    for (std::size_t t = steps; t-- > 0;) out[t] = value = x[1][t] + x[0][t * stride] * value;
  };
  return stdlib::symbolic::apply({"reverse linear scan", run}, {slope, adjoint}, steps + 1);
}

}  // namespace

std::optional<Affine> as_affine(const Symbol& y, const Symbol& x) {
  const Order order({&y, 1});
  const std::optional<std::uint32_t> variable = order.find(x);
  std::vector<Affine> forms;
  std::vector<Affine> arguments;
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    arguments.clear();
    bool changed = false;
    for (const std::uint32_t k : order.arguments(i)) {
      arguments.push_back(forms[k]);
      changed = changed || forms[k].offset.node() != order[k].node();
    }
    const std::optional<Affine> form = i == variable ? Affine{1, 0}
                                       : changed     ? through(order[i], arguments)
                                                     : Affine{0, order[i]};
    if (!form) return std::nullopt;
    forms.push_back(*form);
  }
  return forms[order.position(y)];
}

Symbol linear_recurrence(const Affine& step, const Symbol& start, std::size_t steps, Interval range) {
  const auto run = [steps, stride = step.slope.size() > 1 ? 1U : 0U](const double* const* x, double* out) {
    double value = *out = *x[2];
    for (std::size_t t = 0; t < steps; ++t) out[t + 1] = value = x[1][t] + x[0][t * stride] * value;
  };
  const auto pull_back = [steps](std::span<const Symbol> x, std::size_t which, const Symbol& result,
                                 const Symbol& adjoint) {
    const Symbol back = run_back(x[0], adjoint, steps);
    if (which > 0) return which == 1 ? part(back, 1, steps) : part(back, 0);
    const Symbol of_slopes = guarded_product(part(back, 1, steps), part(result, 0, steps));
    return x[0].size() > 1 ? of_slopes : sum(of_slopes, steps);
  };
  return stdlib::symbolic::apply({"linear scan", run, 0, pull_back},
                                 {step.slope, expanded(step.offset, steps), start}, steps + 1, range);
}

}  // namespace hunch::autodiff
