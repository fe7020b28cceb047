// Reads the slope and the offset off an expression.
#include "compiler/autodiff/affine.hpp"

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

}  // namespace hunch::autodiff
