// |b + A x|² = |r|² + dᵀ (2 Aᵀr + AᵀA d), where d = x - c and r = b + A c. This holds for any centre c. At
// the least-squares solution its terms do not cancel.
#include <algorithm>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

#include "compiler/autodiff/order.hpp"
#include "compiler/autodiff/squares.hpp"
#include "compiler/autodiff/substitution.hpp"
#include "stdlib/base/stop.hpp"
#include "stdlib/math/sparse_cholesky.hpp"
#include "stdlib/symbolic/blocks.hpp"

namespace hunch::autodiff {
namespace {

/// b + A x, where x are elements of short arrays.
class Affine {
 public:
  static std::optional<Affine> of(const Symbol& residuals, const Order& order) {
    Affine form(residuals.size(), order);
    std::vector<Sparse::Entry> all(residuals.size());
    for (std::uint32_t row = 0; row < all.size(); ++row) all[row] = {row, {0, row}};
    if (!form.add(residuals, all, 1, 0) || 2 * form.variables.columns.size() > all.size())
      return std::nullopt;
    form.matrix = Sparse::of(all.size(), std::exchange(form.entries_, {}));
    return form;
  }

  std::vector<double> offsets;
  /// Its columns are those of array 0: x.
  Sparse matrix;
  std::vector<Symbol> arrays;
  Sparse variables;

 private:
  Affine(std::size_t rows, const Order& order) : offsets(rows), order_(order) {}

  /// Adds scale · weight · x[element] to the row of each entry.
  bool add(const Symbol& x, std::span<const Sparse::Entry> wanted, double scale, int depth) {
    Stoppable::count(wanted.size());
    constexpr int deepest = 2000;
    constexpr std::size_t most_visits = std::size_t{1} << 27U;
    visits_ += wanted.size();
    if (depth > deepest || visits_ > most_visits) return false;
    const std::vector<Symbol>& of = x->arguments;
    if (x.is_constant()) {
      for (const Sparse::Entry& entry : wanted)
        offsets[entry.row] += scale * entry.weight * x[entry.column.element];
      return stdlib::symbolic::is_finite(x.range());
    }
    const bool scales = x->is(Op::multiply) && (of[0].is_constant() || of[1].is_constant());
    const bool opens = x.size() > 1 && (scales || x->is(Op::add) || x->is(Op::subtract) || x->picks());
    if (!opens && 2 * x.size() <= offsets.size()) return add_variables(x, wanted, scale);
    if (x->is(Op::add) || x->is(Op::subtract))
      return add(of[1], wanted, x->is(Op::add) ? scale : -scale, depth + 1) &&
             add(of[0], wanted, scale, depth + 1);
    if (scales) {
      const Symbol& factor = of[of[1].is_constant() ? 1 : 0];
      std::vector<Sparse::Entry> scaled(wanted.begin(), wanted.end());
      for (Sparse::Entry& entry : scaled) entry.weight *= factor[entry.column.element];
      return stdlib::symbolic::is_finite(factor.range()) &&
             add(of[of[1].is_constant() ? 0 : 1], scaled, scale, depth + 1);
    }
    if (x->species != Species::linear) return false;
    const Sparse& map = *x->matrix;
    std::vector<std::vector<Sparse::Entry>> parts(of.size());
    for (const Sparse::Entry& entry : wanted) {
      Stoppable::count();
      const std::uint32_t row = entry.column.element;
      for (std::uint32_t i = x->picks() ? row : map.starts[row];
           i < (x->picks() ? row + 1 : map.starts[row + 1]); ++i)
        parts[map.columns[i].array].push_back(
            {entry.row, map.columns[i], entry.weight * (map.weights.empty() ? 1 : map.weights[i])});
    }
    for (std::size_t k = 0; k < of.size(); ++k) {
      if (!add(of[k], parts[k], scale, depth + 1)) return false;
    }
    return true;
  }

  bool add_variables(const Symbol& x, std::span<const Sparse::Entry> wanted, double scale) {
    constexpr std::uint32_t unseen = 0xffffffff;
    const auto [known, fresh] =
        numbers_.try_emplace(order_.position(x), arrays.size(), std::vector(x.size(), unseen));
    if (fresh) arrays.push_back(x);
    auto& [array, numbers] = known->second;
    for (const Sparse::Entry& entry : wanted) {
      Stoppable::count();
      if (entry.weight == 0) continue;
      const std::uint32_t element = x.size() == 1 ? 0 : entry.column.element;
      if (numbers[element] == unseen) {
        numbers[element] = static_cast<std::uint32_t>(variables.columns.size());
        variables.columns.push_back({array, element});
      }
      entries_.push_back({entry.row, {0, numbers[element]}, scale * entry.weight});
    }
    return true;
  }

  const Order& order_;
  std::vector<Sparse::Entry> entries_;
  std::unordered_map<std::uint32_t, std::pair<std::uint32_t, std::vector<std::uint32_t>>> numbers_;
  std::size_t visits_ = 0;
};

/// The lower triangle of AᵀA, by (row, column). Nothing if it has too many entries to be of use.
using Gram = std::map<std::pair<std::uint32_t, std::uint32_t>, double>;
std::optional<Gram> gram_of(const Sparse& a) {
  // Rows with the same variables share a dense block.
  std::map<std::vector<std::uint32_t>, std::vector<double>> blocks;
  std::vector<std::uint32_t> variables;
  std::size_t room = a.columns.size();
  for (std::uint32_t row = 0; row < a.rows(); ++row) {
    Stoppable::count(64);
    const std::uint32_t first = a.starts.empty() ? row : a.starts[row];
    variables.resize(a.starts.empty() ? 1 : a.starts[row + 1] - first);
    for (std::size_t i = 0; i < variables.size(); ++i) variables[i] = a.columns[first + i].element;
    std::vector<double>& block = blocks[variables];
    const std::size_t entries = variables.size() * (variables.size() + 1) / 2;
    if (block.empty() && entries > 4 * room) return std::nullopt;
    if (block.empty()) room -= std::min(room, entries / 4);
    block.resize(entries);
    double* sums = block.data();
    for (std::size_t i = 0; i < variables.size(); sums += ++i) {
      for (std::size_t j = 0; j <= i && a.weights.empty(); ++j) ++sums[j];
      for (std::size_t j = 0; j <= i && !a.weights.empty(); ++j)
        sums[j] += a.weights[first + i] * a.weights[first + j];
    }
  }
  Gram gram;
  for (const auto& [members, block] : blocks) {
    Stoppable::poll();
    const double* sums = block.data();
    for (std::size_t i = 0; i < members.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j)
        gram[{std::max(members[i], members[j]), std::min(members[i], members[j])}] +=
            (i != j && members[i] == members[j] ? 2 : 1) * *sums++;
    }
  }
  return 3 * gram.size() <= a.columns.size() ? std::optional(std::move(gram)) : std::nullopt;
}

std::vector<double> transposed_times(const Affine& form, std::span<const double> r) {
  std::vector<double> product(form.variables.columns.size());
  form.matrix.for_each(
      [&](const Sparse::Entry& entry) { product[entry.column.element] += entry.weight * r[entry.row]; });
  return product;
}

/// With a little ridge, since A need not have full rank.
std::optional<std::vector<double>> least_squares(const Affine& form, const Gram& gram) {
  std::vector<std::array<std::uint32_t, 2>> pairs;
  for (const auto& entry : gram) pairs.push_back({entry.first.first, entry.first.second});
  std::vector<std::span<const std::uint32_t>> cliques;
  std::ranges::transform(pairs, std::back_inserter(cliques),
                         [](const auto& pair) { return std::span(pair.data(), pair[0] == pair[1] ? 1 : 2); });
  std::vector<double> centre = transposed_times(form, form.offsets);
  const std::optional<stdlib::linear::SparsePattern> pattern =
      stdlib::linear::SparsePattern::of(centre.size(), cliques, 1e9);
  if (!pattern) return std::nullopt;
  std::vector<double> factor(pattern->entries());
  for (const auto& [at, value] : gram)
    factor[pattern->place(at.first, at.second)] =
        at.first == at.second ? value * (1 + 1e-11) + 1e-300 : value;
  std::vector<double> x;
  if (!pattern->factor(factor, x)) return std::nullopt;
  x.resize(centre.size());
  for (std::uint32_t v = 0; v < x.size(); ++v) x[pattern->rank(v)] = -centre[v];
  pattern->solve_lower(factor, x);
  pattern->solve_transposed(factor, x);
  for (std::uint32_t v = 0; v < x.size(); ++v) centre[v] = x[pattern->rank(v)];
  return centre;
}

Symbol gram_times(const Gram& gram, const Symbol& d, std::size_t size) {
  std::vector<Sparse::Entry> entries;
  for (const auto& [at, value] : gram) {
    entries.push_back({at.first, {0, at.second}, value});
    if (at.first != at.second) entries.push_back({at.second, {0, at.first}, value});
  }
  if (size < 8 || 3 * entries.size() < size * size) return linear_map({d}, Sparse::of(size, entries));
  std::vector<double> dense(size * size);
  for (const Sparse::Entry& entry : entries) dense[entry.row * size + entry.column.element] = entry.weight;
  return stdlib::product({Symbol(std::move(dense)), 1, size, size}, {d, 1, size}).values;
}

std::optional<Symbol> by_statistics(const Symbol& residuals, const Order& order) {
  const std::optional<Affine> form = Affine::of(residuals, order);
  const std::optional<Gram> gram =
      form && !form->matrix.columns.empty() ? gram_of(form->matrix) : std::nullopt;
  const std::optional<std::vector<double>> centre = gram ? least_squares(*form, *gram) : std::nullopt;
  if (!centre) return std::nullopt;
  std::vector<double> r = form->offsets;
  form->matrix.for_each(
      [&](const Sparse::Entry& entry) { r[entry.row] += entry.weight * (*centre)[entry.column.element]; });
  const Symbol tilt(transposed_times(*form, r));
  const Symbol rest(std::move(r));
  const Symbol x = expanded(linear_map(form->arrays, form->variables), centre->size());
  const Symbol d = x - Symbol(*centre);
  const Symbol half_slope = gram_times(*gram, d, centre->size()) + tilt;
  return with_partial(sum(rest * rest, residuals.size()) + sum(d * (half_slope + tilt), centre->size()), x,
                      half_slope * 2.0);
}

}  // namespace

Symbol collapse_squares(const Symbol& total, std::size_t& collapsed) {
  constexpr std::size_t fewest_squares = 24;
  const Order order({&total, 1});
  std::vector<Replacement> replacements;
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    const std::span<const std::uint32_t> sides = order.arguments(i);
    if (!order[i]->is(Op::dot) || sides[0] != sides[1] || order[sides[0]].size() < fewest_squares) continue;
    if (const std::optional<Symbol> shorter = by_statistics(order[sides[0]], order)) {
      replacements.push_back({order[i], *shorter});
      collapsed += order[sides[0]].size();
    }
  }
  return replacements.empty() ? total : substituted({&total, 1}, replacements)[0];
}

}  // namespace hunch::autodiff
