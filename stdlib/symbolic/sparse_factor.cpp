// Batches are eliminated by arithmetic on arrays, and the core by primitives on its pattern.
#include "stdlib/symbolic/sparse_factor.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "stdlib/symbolic/node.hpp"

namespace hunch::stdlib {
namespace {

using Pattern = std::shared_ptr<const linear::SparsePattern>;

// What the loops on a pattern cost, in operations on one element of a long array.
double pass_work(const Pattern& pattern) {
  return static_cast<double>(4 * pattern->entries() + 16 * pattern->order());
}
double factor_work(const Pattern& pattern) {
  return pattern->products() / 3 + 5 * static_cast<double>(pattern->updates()) + 2 * pass_work(pattern);
}

/// Equal for equal patterns.
std::string name_on(const Pattern& pattern, const std::string& operation) {
  return fmt::format("{} {:x}", operation, pattern->fingerprint());
}

Symbol sparse_cholesky(const Pattern& pattern, const Symbol& matrix) {
  const std::size_t size = pattern->entries();
  const auto run = [=, work = std::vector<double>()](const double* const* x, double* out) mutable {
    std::copy_n(x[0], size, out);
    pattern->eliminate({out, size}, work);
  };
  const auto reverse = [=, work = std::vector<double>()](const double* const* x, double* out) mutable {
    std::copy_n(x[1], size, out);
    pattern->pull_back({x[0], size}, {out, size}, work);
  };
  const auto pull_back = [=](std::span<const Symbol> /*x*/, std::size_t /*which*/, const Symbol& result,
                             const Symbol& adjoint) {
    return symbolic::apply({.name = name_on(pattern, "adjoint of sparse cholesky"),
                            .run = reverse,
                            .work = 2 * factor_work(pattern)},
                           {result, adjoint}, size);
  };
  return symbolic::apply({.name = name_on(pattern, "sparse cholesky"),
                          .run = run,
                          .pull_back = pull_back,
                          .work = factor_work(pattern)},
                         {expanded(matrix, size)}, size);
}

Symbol sparse_solve(const Pattern& pattern, const Symbol& factor, const Symbol& vector, bool transposing) {
  const std::size_t n = pattern->order();
  const std::size_t size = pattern->entries();
  const auto run = [=](const double* const* x, double* out) {
    std::copy_n(x[1], n, out);
    transposing ? pattern->solve_transposed({x[0], size}, {out, n})
                : pattern->solve_lower({x[0], size}, {out, n});
  };
  const auto pull_back = [=](std::span<const Symbol> x, std::size_t which, const Symbol& result,
                             const Symbol& adjoint) {
    Symbol right = expanded(sparse_solve(pattern, x[0], adjoint, !transposing), n);
    if (which == 1) return right;
    const auto outer = [=](const double* const* y, double* out) { pattern->negated_outer(y[0], y[1], out); };
    return symbolic::apply(
        {.name = name_on(pattern, "sparse outer product"), .run = outer, .work = pass_work(pattern)},
        transposing ? std::vector{result, right} : std::vector{right, result}, size);
  };
  return symbolic::apply({.name = name_on(pattern, transposing ? "sparse solve back" : "sparse solve"),
                          .run = run,
                          .pull_back = pull_back,
                          .work = pass_work(pattern)},
                         {expanded(factor, size), expanded(vector, n)}, n);
}

Symbol sparse_diagonal(const Pattern& pattern, const Symbol& factor) {
  const std::size_t n = pattern->order();
  const auto take = [=](const double* const* x, double* out) {
    for (std::size_t j = 0; j < n; ++j) out[j] = x[0][pattern->column(j).first];
  };
  const auto give = [=](const double* const* x, double* out) {  // the rest stays 0
    for (std::size_t j = 0; j < n; ++j) out[pattern->column(j).first] = x[0][j];
  };
  const auto pull_back = [=](std::span<const Symbol> /*x*/, std::size_t /*which*/, const Symbol& /*result*/,
                             const Symbol& adjoint) {
    return symbolic::apply({.run = give, .work = 4.0 * static_cast<double>(n)}, {adjoint},
                           pattern->entries());
  };
  return symbolic::apply({.name = name_on(pattern, "sparse diagonal"), .run = take, .pull_back = pull_back},
                         {expanded(factor, pattern->entries())}, n, domains::positive.values);
}

/// What is to be added up into each of some arrays.
class Sums {
 public:
  Sums(std::vector<Symbol> sources, std::size_t count) : sources_(std::move(sources)), entries_(count) {}

  void add(linear::EliminationOrder::Place to, Sparse::Column value, double weight) {
    entries_[to.array].push_back({to.element, value, weight});
  }
  /// Takes element g of `values` from `place(g)`.
  template <class Where>
  void subtract(const Symbol& values, std::uint32_t count, Where place) {
    const auto array = static_cast<std::uint32_t>(sources_.size());
    sources_.push_back(values);
    for (std::uint32_t g = 0; g < count; ++g) add(place(g), {array, values.size() > 1 ? g : 0}, -1);
  }
  Symbol take(std::size_t array, std::size_t size) {
    return combination(sources_, size, std::move(entries_[array]));
  }

 private:
  std::vector<Symbol> sources_;
  std::vector<std::vector<Sparse::Entry>> entries_;
};

}  // namespace

SparseFactor::SparseFactor(linear::EliminationOrder order, std::vector<Symbol> arrays,
                           std::span<const Entry> entries)
    : order_(std::move(order)) {
  const std::size_t batches = order_.batches().size();
  Sums sums(std::move(arrays), order_.first_array(batches) + 1);
  for (const Entry& entry : entries)
    sums.add(order_.place(entry.rank, entry.other), entry.value, entry.weight);
  for (std::size_t b = 0; b < batches; ++b) {
    const linear::EliminationOrder::Batch& batch = order_.batches()[b];
    const Symbol squares = sums.take(order_.first_array(b), batch.count);
    Columns& own = columns_.emplace_back(Columns{sqrt(squares), 0, {}});
    own.inverses = 1.0 / own.pivots;
    log_determinant_ = log_determinant_ + 0.5 * sum(log(squares), batch.count);
    for (std::size_t r = 0; r < batch.degree(); ++r) {
      own.below.push_back(sums.take(order_.first_array(b) + 1 + r, batch.count) * own.inverses);
      for (std::size_t c = 0; c <= r; ++c)
        sums.subtract(own.below[r] * own.below[c], batch.count, [&](std::uint32_t g) {
          return order_.place(batch.neighbours[r * batch.count + g], batch.neighbours[c * batch.count + g]);
        });
    }
  }
  if (const Pattern& pattern = order_.core()) {
    core_ = sparse_cholesky(pattern, sums.take(order_.first_array(batches), pattern->entries()));
    log_determinant_ = log_determinant_ + sum(log(sparse_diagonal(pattern, core_)), pattern->order());
  }
}

std::size_t SparseFactor::start_of(std::size_t piece) const {
  return piece < columns_.size()    ? order_.batches()[piece].first
         : piece == columns_.size() ? order_.core_start()
                                    : order_.order();
}

linear::EliminationOrder::Place SparseFactor::place_of(std::uint32_t rank) const {
  const std::size_t piece = order_.batch_of(rank);
  return {static_cast<std::uint32_t>(piece), static_cast<std::uint32_t>(rank - start_of(piece))};
}

Symbol SparseFactor::vector_of(std::vector<Symbol> arrays, std::span<const Sparse::Entry> entries) const {
  std::vector<Symbol> pieces(columns_.size() + 1);
  Sums sums(std::move(arrays), pieces.size());
  for (const Sparse::Entry& entry : entries) sums.add(place_of(entry.row), entry.column, entry.weight);
  for (std::size_t p = 0; p < pieces.size(); ++p) pieces[p] = sums.take(p, start_of(p + 1) - start_of(p));
  return whole(pieces);
}

Symbol SparseFactor::piece_of(const Symbol& x, std::size_t piece) const {
  const std::size_t size = start_of(piece + 1) - start_of(piece);
  return size == 0 ? Symbol() : part(x, start_of(piece), size);
}

Symbol SparseFactor::whole(std::span<const Symbol> pieces) const {
  std::vector<std::size_t> sizes(pieces.size());
  for (std::size_t p = 0; p < sizes.size(); ++p) sizes[p] = start_of(p + 1) - start_of(p);
  return joined(pieces, sizes);
}

Symbol SparseFactor::from_neighbours(std::size_t batch, std::span<const Symbol> pieces) const {
  const linear::EliminationOrder::Batch& own = order_.batches()[batch];
  Symbol total = 0;
  for (std::size_t r = 0; r < own.degree(); ++r) {
    Sparse picks;
    for (const std::uint32_t rank : std::span(own.neighbours).subspan(r * own.count, own.count)) {
      const auto [piece, element] = place_of(rank);
      picks.columns.push_back({piece, element});
    }
    total = total + columns_[batch].below[r] * linear_map(pieces, std::move(picks));
  }
  return total;
}

Symbol SparseFactor::along(const Correction& correction, const Symbol& x) const {
  return sum(correction.direction * x, order_.order()) * correction.direction;
}

Symbol SparseFactor::solve(const Symbol& x) const {
  std::vector<Symbol> pieces(columns_.size() + 1);
  Sums sums({}, pieces.size());
  for (std::size_t b = 0; b < columns_.size(); ++b) {
    const linear::EliminationOrder::Batch& batch = order_.batches()[b];
    pieces[b] = (piece_of(x, b) + sums.take(b, batch.count)) * columns_[b].inverses;
    for (std::size_t r = 0; r < batch.degree(); ++r)
      sums.subtract(columns_[b].below[r] * pieces[b], batch.count,
                    [&](std::uint32_t g) { return place_of(batch.neighbours[r * batch.count + g]); });
  }
  if (const Pattern& pattern = order_.core())
    pieces.back() = sparse_solve(
        pattern, core_, piece_of(x, columns_.size()) + sums.take(columns_.size(), pattern->order()), false);
  Symbol result = whole(pieces);
  for (const Correction& correction : corrections_)
    result = result - along(correction, result) * correction.narrowing;
  return result;
}

Symbol SparseFactor::solve_transposed(Symbol x) const {
  for (std::size_t k = corrections_.size(); k-- > 0;)
    x = x - along(corrections_[k], x) * corrections_[k].narrowing;
  std::vector<Symbol> pieces(columns_.size() + 1);
  if (order_.core()) pieces.back() = sparse_solve(order_.core(), core_, piece_of(x, columns_.size()), true);
  for (std::size_t b = columns_.size(); b-- > 0;)
    pieces[b] = (piece_of(x, b) - from_neighbours(b, pieces)) * columns_[b].inverses;
  return whole(pieces);
}

Symbol SparseFactor::multiply_transposed(const Symbol& x) const {
  std::vector<Symbol> pieces(columns_.size() + 1);
  for (std::size_t p = 0; p < pieces.size(); ++p) pieces[p] = piece_of(x, p);
  for (std::size_t b = 0; b < columns_.size(); ++b)
    pieces[b] = pieces[b] * columns_[b].pivots + from_neighbours(b, pieces);
  if (const Pattern& pattern = order_.core()) {
    const auto run = [pattern](const double* const* y, double* out) {
      std::copy_n(y[1], pattern->order(), out);
      pattern->multiply_transposed({y[0], pattern->entries()}, {out, pattern->order()});
    };
    pieces.back() = symbolic::apply(
        {.run = run}, {expanded(core_, pattern->entries()), expanded(pieces.back(), pattern->order())},
        pattern->order());
  }
  Symbol result = whole(pieces);
  for (const Correction& correction : corrections_)
    result = result + along(correction, result) * correction.widening;
  return result;
}

void SparseFactor::correct(const Symbol& direction, const Symbol& scale) {
  const Symbol growth = scale * sum(direction * direction, order_.order());
  const Symbol root = sqrt(1.0 + growth);
  const Symbol widening = scale / (1.0 + root);
  corrections_.push_back({direction, widening, widening / root});
  log_determinant_ = log_determinant_ + 0.5 * log1p(growth);
}

void SparseFactor::add_outer(const Symbol& u, const Symbol& scale) { correct(solve(u), scale); }

/// 2 (a bᵀ + b aᵀ) = (a + b)(a + b)ᵀ - (a - b)(a - b)ᵀ, which loses the fewest digits where a and b are as
/// long. All that is positive goes first.
void SparseFactor::add_symmetric(std::span<const std::array<Symbol, 2>> pairs) {
  std::vector<std::pair<Symbol, std::size_t>> negatives;
  for (const auto& pair : pairs) {
    const Symbol a = solve(pair[0]);
    const Symbol b = solve(pair[1]);
    const auto length = [&](const Symbol& v) { return sum(v * v, order_.order()) + 1e-100; };
    const Symbol balance = sqrt(sqrt(length(b) / length(a)));
    negatives.emplace_back(a * balance - b / balance, corrections_.size());
    correct(a * balance + b / balance, 0.5);
  }
  for (auto& [direction, known] : negatives) {
    for (const Correction& later : std::span(corrections_).subspan(known))
      direction = direction - along(later, direction) * later.narrowing;
    correct(direction, -0.5);
  }
}

}  // namespace hunch::stdlib
