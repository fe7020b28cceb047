// Builds an expression again from its leaves up.
#include "compiler/autodiff/substitution.hpp"

#include <algorithm>

#include "compiler/autodiff/order.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::autodiff {
namespace {

/// Calls `remake(position, new arguments)` from the leaves up.
template <class Remake>
std::vector<Symbol> remade(std::span<const Symbol> roots, const Order& order, Remake remake) {
  std::vector<Symbol> fresh;
  fresh.reserve(order.size());
  std::vector<Symbol> arguments;
  for (std::uint32_t position = 0; position < order.size(); ++position) {
    Stoppable::count(64);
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

using Scalars = std::vector<Symbol>;

Scalars parts_of(const Symbol& array, std::size_t size) {
  Scalars parts;
  for (std::size_t i = 0; i < size; ++i) parts.push_back(part(array, i));
  return parts;
}

Scalars on_scalars(const Symbol& old, std::span<const Scalars* const> arguments) {
  const auto at = [&](std::size_t k, std::size_t i) {
    return (*arguments[k])[arguments[k]->size() > 1 ? i : 0];
  };
  Scalars results(old.size());
  Scalars own(arguments.size());
  switch (old->species) {
    case Species::elementwise:
      for (std::size_t i = 0; i < results.size(); ++i) {
        for (std::size_t k = 0; k < own.size(); ++k) own[k] = at(k, i);
        results[i] = stdlib::symbolic::elementwise(old->op, own);
      }
      return results;
    case Species::reduction:
      for (std::size_t i = 0; i < arguments[0]->size(); ++i)
        results[0] = results[0] + (old->op == Op::sum   ? at(0, i)
                                   : old->op == Op::dot ? at(0, i) * at(1, i)
                                                        : log(at(0, i)));
      return results;
    case Species::linear:
      old->matrix->for_each([&](const Sparse::Entry& entry) {
        results[entry.row] = results[entry.row] + at(entry.column.array, entry.column.element) * entry.weight;
      });
      return results;
    case Species::primitive:
      for (std::size_t k = 0; k < own.size(); ++k)
        own[k] = joined(*arguments[k], std::vector<std::size_t>(arguments[k]->size(), 1));
      return parts_of(with_arguments(old, own), old.size());
    default: return parts_of(old, old.size());
  }
}

}  // namespace

std::vector<Symbol> scalarised(std::span<const Symbol> roots) {
  constexpr std::size_t longest = 36;
  const Order order(roots, false);
  bool is_short = true;
  for (std::uint32_t i = 0; i < order.size(); ++i) is_short = is_short && order[i].size() <= longest;
  std::vector<Scalars> fresh(order.size());
  std::vector<const Scalars*> arguments;
  for (std::uint32_t i = 0; i < order.size() && is_short; ++i) {
    arguments.clear();
    for (const std::uint32_t argument : order.arguments(i)) arguments.push_back(&fresh[argument]);
    fresh[i] = on_scalars(order[i], arguments);
  }
  Scalars all;
  for (const Symbol& root : roots)
    std::ranges::copy(is_short ? fresh[order.position(root)] : parts_of(root, root.size()),
                      std::back_inserter(all));
  return all;
}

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

std::vector<Symbol> substituted(std::span<const Symbol> roots, std::span<const Symbol> parts,
                                std::span<const Symbol> values) {
  std::vector<Replacement> replacements;
  for (std::size_t k = 0; k < parts.size(); ++k) replacements.push_back({parts[k], values[k]});
  return substituted(roots, replacements);
}

void substitute(std::span<Symbol* const> roots, std::span<const Symbol> parts,
                std::span<const Symbol> values) {
  std::vector<Symbol> all(roots.size());
  std::ranges::transform(roots, all.begin(), [](const Symbol* root) { return *root; });
  all = substituted(all, parts, values);
  for (std::size_t k = 0; k < all.size(); ++k) *roots[k] = all[k];
}

Hoisted hoisted(std::span<const Symbol> roots, std::span<const Symbol> steady) {
  if (steady.empty()) return {{roots.begin(), roots.end()}, {}, {}};
  enum class Pace : std::uint8_t { constant, slow, fast };
  const Order order(roots);
  std::vector<Pace> paces(order.size());
  std::vector<bool> wanted(order.size());
  for (const Symbol& input : steady) {
    if (const std::optional<std::uint32_t> position = order.find(input)) paces[*position] = Pace::slow;
  }
  for (const Symbol& root : roots) wanted[order.position(root)] = true;
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    if (order[i]->species == Species::input && paces[i] != Pace::slow) paces[i] = Pace::fast;
    for (const std::uint32_t argument : order.arguments(i)) paces[i] = std::max(paces[i], paces[argument]);
    for (const std::uint32_t argument : order.arguments(i))
      wanted[argument] = wanted[argument] || paces[i] == Pace::fast;
  }
  Hoisted result;
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    if (!wanted[i] || paces[i] != Pace::slow) continue;
    result.values.push_back(order[i]);
    result.inputs.push_back(Symbol::input(order[i].size(), order[i]->smooth, order[i].range()));
  }
  result.roots = substituted(roots, result.values, result.inputs);
  return result;
}

}  // namespace hunch::autodiff
