// Builds an expression again from its leaves up.
#include "compiler/autodiff/substitution.hpp"

#include <algorithm>

#include "compiler/autodiff/order.hpp"

namespace hunch::autodiff {
namespace {

/// Calls `remake(position, new arguments)` from the leaves up.
template <class Remake>
std::vector<Symbol> remade(std::span<const Symbol> roots, const Order& order, Remake remake) {
  std::vector<Symbol> fresh;
  fresh.reserve(order.size());
  std::vector<Symbol> arguments;
  for (std::uint32_t position = 0; position < order.size(); ++position) {
    arguments.clear();
    for (const std::uint32_t argument : order.arguments(position)) arguments.push_back(fresh[argument]);
    fresh.push_back(remake(position, arguments));
  }
  std::vector<Symbol> results;
  for (const Symbol& root : roots) results.push_back(fresh[order.position(root)]);
  return results;
}

Symbol with_arguments(const Symbol& old, std::vector<Symbol> arguments) {
  const auto true_size = [&](std::size_t k) { return old->arguments[k].size(); };
  switch (old->species) {
    case Species::elementwise: return stdlib::symbolic::elementwise(old->op, arguments);
    case Species::reduction:
      return sum(old->op == Op::sum   ? arguments[0]
                 : old->op == Op::dot ? arguments[0] * arguments[1]
                                      : log(arguments[0]),
                 true_size(0));
    case Species::linear: return linear_map(arguments, *old->matrix);
    default: break;
  }
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    const bool is_slope = old->species == Species::custom_derivative && k > 0 && k % 2 == 0;
    if (!is_slope) arguments[k] = expanded(arguments[k], true_size(k));
  }
  if (old->species == Species::primitive)
    return stdlib::symbolic::apply(*old->primitive, std::move(arguments), old.size(), old.range());
  std::vector<Partial> slopes;
  for (std::size_t k = 1; k < arguments.size(); k += 2) slopes.push_back({arguments[k], arguments[k + 1]});
  return with_partials(arguments[0], slopes);
}

}  // namespace

std::vector<Symbol> merged(std::span<const Symbol> roots) {
  const Order order(roots);
  return remade(roots, order, [&](std::uint32_t position, const std::vector<Symbol>& arguments) {
    const Symbol& old = order[position];
    if (std::ranges::equal(arguments, old->arguments, {}, &Symbol::node, &Symbol::node)) return old;
    auto node = std::make_shared<Node>(*old.node());
    node->arguments = arguments;
    return Symbol(std::move(node));
  });
}

std::vector<Symbol> substituted(std::span<const Symbol> roots, std::span<const Replacement> replacements) {
  const Order order(roots);
  std::vector<const Symbol*> values(order.size());
  for (const Replacement& replacement : replacements) {
    if (const std::optional<std::uint32_t> position = order.find(replacement.part))
      values[*position] = &replacement.value;
  }
  return remade(roots, order, [&](std::uint32_t position, const std::vector<Symbol>& arguments) {
    if (values[position] != nullptr) return *values[position];
    const auto is_old = [&](const Symbol& now, std::uint32_t old) { return now.node() == order[old].node(); };
    return std::ranges::equal(arguments, order.arguments(position), is_old)
               ? order[position]
               : with_arguments(order[position], arguments);
  });
}

}  // namespace hunch::autodiff
