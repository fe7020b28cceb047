// Degrees go from the leaves up, and the terms of a sum from its root down.
#include "compiler/autodiff/degrees.hpp"

#include <algorithm>
#include <bit>

#include "stdlib/base/stop.hpp"

namespace hunch::autodiff {
namespace {

bool multiplies(const Symbol& x) {
  return x->is(Op::multiply) || x->is(Op::guarded_product) || x->is(Op::dot);
}

}  // namespace

Degrees::Degrees(const Order& order, std::span<const Symbol> variables)
    : order_(order), degrees_(order.size()) {
  for (const Symbol& variable : variables) {
    if (const std::optional<std::uint32_t> position = order.find(variable)) degrees_[*position] = 1;
  }
  for (std::uint32_t position = 0; position < order.size(); ++position) {
    Stoppable::count();
    if (!order.arguments(position).empty())
      degrees_[position] = static_cast<std::uint8_t>(degree_of(position));
  }
}

int Degrees::degree_of(std::uint32_t position) const {
  int highest = 0;
  int total = 0;
  for (const std::uint32_t argument : order_.arguments(position)) {
    highest = std::max(highest, (*this)[argument]);
    total += (*this)[argument];
  }
  if (highest == 0 || is_linear(position)) return highest;
  return multiplies(order_[position]) ? std::min(total, other) : other;
}

bool Degrees::is_linear(std::uint32_t position) const {
  const Symbol& x = order_[position];
  const std::span<const std::uint32_t> of = order_.arguments(position);
  const auto is_fixed = [&](std::size_t k) { return degrees_[of[k]] == 0; };
  if (x->species == Species::linear || x->is(Op::add) || x->is(Op::subtract) || x->is(Op::sum)) return true;
  if (multiplies(x)) return is_fixed(0) || is_fixed(1);
  if (x->is(Op::divide)) return is_fixed(1);
  if (x->is(Op::select)) return is_fixed(0);
  if (!x->primitive || x->primitive->linear_in == 0) return false;
  unsigned varying = 0;
  for (std::size_t k = 0; k < of.size(); ++k) varying |= is_fixed(k) ? 0 : 1U << k;
  return std::has_single_bit(varying) && (varying & x->primitive->linear_in) != 0;
}

Degrees::Terms Degrees::terms_of(std::uint32_t scalar) const {
  Terms terms;
  std::vector<bool> added(scalar + 1);
  std::vector<bool> inside(scalar + 1);
  added[scalar] = true;
  for (std::uint32_t position = scalar + 1; position-- > 0;) {
    const std::span<const std::uint32_t> of = order_.arguments(position);
    const int degree = degrees_[position];
    if (inside[position] && degree == 1) terms.predictors.push_back(position);
    if (degree < 2) continue;
    if (added[position] && is_linear(position)) {
      for (const std::uint32_t argument : of) added[argument] = true;
    } else if (added[position]) {
      (degree == 2 ? terms.quadratic : terms.others).push_back(position);
      inside[position] = inside[position] || degree != 2;
    }
    // Only the ways that a derivative takes count.
    const bool has_slopes = order_[position]->species == Species::custom_derivative;
    for (std::size_t k = 0; k < of.size() && inside[position] && order_[position]->smooth; ++k)
      inside[of[k]] = inside[of[k]] || !has_slopes || k % 2 == 1;
  }
  for (auto* list : {&terms.quadratic, &terms.others, &terms.predictors}) std::ranges::reverse(*list);
  return terms;
}

}  // namespace hunch::autodiff
