// Splits a linear map into the parts that arithmetic on whole arrays does faster than picking.
#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "stdlib/base/stop.hpp"
#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace {

using Shares = std::span<Sparse::Entry>;

/// Each of a few elements, times a constant array.
std::optional<Symbol> by_few_elements(const Symbol& array, std::size_t rows, Shares entries) {
  constexpr std::size_t least_share = 8;
  std::map<std::uint32_t, std::vector<double>> weights;
  for (const Sparse::Entry& entry : entries) {
    std::vector<double>& own = weights[array.size() == 1 ? 0 : entry.column.element];
    if (weights.size() > 4 || weights.size() * rows > least_share * entries.size()) return std::nullopt;
    own.resize(rows);
    own[entry.row] += entry.weight;
  }
  Symbol total = 0;
  for (auto& [element, own] : weights) total = total + Symbol(std::move(own)) * part(array, element);
  return total;
}

/// Most of an array, added up.
std::optional<Symbol> by_total(const Symbol& array, std::size_t rows, Shares entries) {
  if (rows > 1 || 4 * entries.size() < array.size()) return std::nullopt;
  std::vector<double> weights(array.size());
  for (const Sparse::Entry& entry : entries) weights[entry.column.element] += entry.weight;
  return sum(guarded_product(Symbol(std::move(weights)), array), array.size());
}

/// One element for each row, times a constant array.
std::optional<Symbol> by_picks(const Symbol& array, std::size_t rows, Shares entries) {
  if (entries.size() != rows) return std::nullopt;
  constexpr std::uint32_t unset = 0xffffffff;
  std::vector<std::uint32_t> elements(rows, unset);
  std::vector<double> weights(rows);
  for (const Sparse::Entry& entry : entries) {
    if (std::exchange(elements[entry.row], entry.column.element) != unset) return std::nullopt;
    weights[entry.row] = entry.weight;
  }
  return pick(array, rows, [&](std::size_t row) { return elements[row]; }) * Symbol(std::move(weights));
}

}  // namespace

Symbol combination(std::span<const Symbol> arrays, std::size_t rows, std::vector<Sparse::Entry> entries) {
  std::erase_if(entries, [](const Sparse::Entry& entry) { return entry.weight == 0; });
  const auto array_of = [](const Sparse::Entry& entry) { return entry.column.array; };
  if (!std::ranges::is_sorted(entries, {}, array_of)) std::ranges::stable_sort(entries, {}, array_of);
  Symbol total = 0;
  std::vector<double> constants(rows);
  std::vector<Sparse::Entry> scattered;
  for (auto first = entries.begin(); first != entries.end();) {
    const Symbol& array = arrays[array_of(*first)];
    const Shares own(first, std::ranges::upper_bound(first, entries.end(), array_of(*first), {}, array_of));
    first += static_cast<std::ptrdiff_t>(own.size());
    Stoppable::count(own.size());
    if (array.is_constant()) {
      for (const Sparse::Entry& entry : own)
        constants[entry.row] += entry.weight * array[entry.column.element];
      continue;
    }
    std::optional<Symbol> regular = by_few_elements(array, rows, own);
    if (!regular) regular = by_total(array, rows, own);
    if (!regular) regular = by_picks(array, rows, own);
    // Apart from the others, it can be computed ahead if its array can.
    if (!regular && own.size() > 2 * rows) regular = linear_map(arrays, Sparse::of(rows, own));
    if (regular)
      total = total + *regular;
    else
      scattered.insert(scattered.end(), own.begin(), own.end());
  }
  if (!scattered.empty()) total = total + linear_map(arrays, Sparse::of(rows, scattered));
  return total + Symbol(std::move(constants));
}

}  // namespace hunch::stdlib
