// Adds up the outer products of rows. Those with equal atoms pool into one constant, as sufficient
// statistics.
#include "compiler/autodiff/quadratic_form.hpp"

#include <algorithm>
#include <bit>

#include "compiler/autodiff/affine_rows.hpp"
#include "stdlib/base/stop.hpp"
#include "stdlib/symbolic/blocks.hpp"

namespace hunch::autodiff {
namespace {

using Atom = Coefficients::Atom;
using Scaled = Coefficients::Scaled;
using Row = std::span<const AffineRows::Entry>;

/// The symmetric M of -vᵀ M v / 2, where v has all the columns of some AffineRows.
class Curvature {
 public:
  /// It stands for its mirror image too.
  struct Term {
    std::uint32_t low;
    std::uint32_t high;
    Scaled value;
  };

  Curvature(const AffineRows& rows, Coefficients& coefficients, std::size_t most_pairs)
      : rows_(rows), coefficients_(coefficients), pairs_left_(static_cast<double>(most_pairs)) {}

  /// The rows of its two sides start at these. False if there are too many pairs.
  bool add(const Product& product, std::size_t left, std::size_t right) {
    std::vector<bool> dense(product.size);
    if (left == right) add_dense(product, left, dense);
    for (std::size_t i = 0; i < product.size && pairs_left_ >= 0; ++i) {
      const Scaled weight = coefficients_.element(product.weight, i);
      const Row a = rows_[left + i];
      const Row b = rows_[right + i];
      if (weight.weight == 0) continue;
      // A dense row has only its pairs with the columns past the variables left.
      for (std::size_t k = dense[i] ? variables_of(b).size() : 0; k < b.size(); ++k) {
        const std::size_t end = left == right ? k + 1 : a.size();
        Stoppable::count(end);
        pairs_left_ -= static_cast<double>(end);
        if (pairs_left_ < 0) break;
        for (std::size_t j = 0; j < end; ++j)
          add_pair(a[j], b[k], left == right && j < k ? 2 : 1, weight, product.steady);
      }
    }
    return pairs_left_ >= 0;
  }

  std::vector<Term> finish() {
    const std::uint32_t sums = coefficients_.add_sums(Sparse::of(steady_.terms.size(), steady_weights_));
    for (std::uint32_t k = 0; k < steady_.terms.size(); ++k) {
      const Term& term = steady_.terms[k];
      plain_.terms.push_back({term.low, term.high, {coefficients_.times(term.value.atom, {sums, k}), 1}});
    }
    return std::move(plain_.terms);
  }

 private:
  /// Terms by their place and their atom, with open addressing.
  class Table {
   public:
    std::uint32_t find(std::uint32_t low, std::uint32_t high, Atom atom) {
      if (2 * terms.size() >= slots_.size()) {
        slots_.assign(4 * slots_.size(), vacant);
        for (std::uint32_t k = 0; k < terms.size(); ++k)
          slot_of(terms[k].low, terms[k].high, terms[k].value.atom) = k;
      }
      std::uint32_t& slot = slot_of(low, high, atom);
      if (slot == vacant) {
        slot = static_cast<std::uint32_t>(terms.size());
        terms.push_back({low, high, {atom, 0}});
      }
      return slot;
    }

    std::vector<Term> terms;

   private:
    static constexpr std::uint32_t vacant = 0xffffffff;

    std::uint32_t& slot_of(std::uint32_t low, std::uint32_t high, Atom atom) {
      constexpr std::uint64_t scatter = 0x9e3779b97f4a7c15;
      const std::uint64_t hash =
          (std::rotl(Coefficients::key_of({low, high}) * scatter, 23) ^ Coefficients::key_of(atom)) * scatter;
      for (std::size_t i = hash >> (64 - std::countr_zero(slots_.size()));;
           i = (i + 1) & (slots_.size() - 1)) {
        if (slots_[i] == vacant) return slots_[i];
        const Term& term = terms[slots_[i]];
        if (term.low == low && term.high == high && term.value.atom == atom) return slots_[i];
      }
    }

    std::vector<std::uint32_t> slots_ = std::vector(256, vacant);
  };

  Row variables_of(Row row) const {
    return {row.begin(), std::ranges::lower_bound(row, rows_.constant, {}, &AffineRows::Entry::column)};
  }

  void add_pair(const AffineRows::Entry& a, const AffineRows::Entry& b, double times, Scaled weight,
                bool steady) {
    const auto [low, high] = std::minmax(a.column, b.column);
    const double factor = -times * (low == high ? 2 : 1) * a.weight * b.weight * weight.weight;
    if (factor == 0 || (low == rows_.constant && high == low)) return;
    const Atom atom = coefficients_.times(a.atom, b.atom);
    if (steady)
      steady_weights_.push_back({steady_.find(low, high, atom), weight.atom, factor});
    else
      plain_.terms[plain_.find(low, high, coefficients_.times(atom, weight.atom))].value.weight += factor;
  }

  /// Many rows on the same many variables are a dense matrix C, which adds -2 Cᵀ W C.
  void add_dense(const Product& product, std::size_t first, std::vector<bool>& taken) {
    constexpr std::size_t narrowest = 6;
    constexpr std::size_t least_pairs = 200;
    std::map<std::vector<std::uint32_t>, std::vector<std::uint32_t>> groups;
    std::vector<std::uint32_t> columns;
    for (std::uint32_t i = 0; i < product.size; ++i) {
      columns.clear();
      for (const AffineRows::Entry& entry : variables_of(rows_[first + i])) {
        if (columns.empty() || columns.back() != entry.column) columns.push_back(entry.column);
      }
      Stoppable::count(columns.size());
      if (columns.size() >= narrowest) groups[columns].push_back(i);
    }
    for (const auto& [shared, members] : groups) {
      const std::size_t width = shared.size();
      const std::size_t pairs = members.size() * width * width / 2;
      // Only in large groups is it worth a node that could have been constants.
      const bool pools = product.steady || product.weight.size() > 1 ||
                         std::ranges::all_of(variables_of(rows_[first + members[0]]), [](const auto& entry) {
                           return entry.atom == Coefficients::one;
                         });
      if (2 * members.size() < width || pairs < (pools ? 100 : 1) * least_pairs) continue;
      constexpr double dense_speed = 100;
      pairs_left_ -= static_cast<double>(width * width) + static_cast<double>(pairs) / dense_speed;
      if (pairs_left_ < 0) return;
      add_gram(product, first, shared, members);
      for (const std::uint32_t i : members) taken[i] = true;
    }
  }

  void add_gram(const Product& product, std::size_t first, std::span<const std::uint32_t> columns,
                std::span<const std::uint32_t> members) {
    const std::size_t width = columns.size();
    std::vector<Sparse::Entry> entries;
    for (std::size_t m = 0; m < members.size(); ++m) {
      std::size_t k = 0;
      for (const AffineRows::Entry& entry : variables_of(rows_[first + members[m]])) {
        while (columns[k] != entry.column) ++k;
        entries.push_back({static_cast<std::uint32_t>(m * width + k), entry.atom, entry.weight});
      }
    }
    const stdlib::Blocks design{
        combination(coefficients_.arrays(), members.size() * width, std::move(entries)), 1, members.size(),
        width};
    const Symbol weights =
        pick(product.weight, design.width(), [&](std::size_t i) { return members[i / width]; });
    const bool shares = weights.size() == 1;
    const Symbol gram =
        stdlib::product(transposed(design), shares ? design : design.with(design.values * weights)).values;
    const Scaled factor = shares ? coefficients_.element(weights, 0) : Scaled();
    for (std::size_t i = 0; i < width; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        const Scaled value = coefficients_.times(coefficients_.element(gram, i * width + j), factor);
        if (value.weight != 0)
          plain_.terms[plain_.find(columns[j], columns[i], value.atom)].value.weight -= 2 * value.weight;
      }
    }
  }

  const AffineRows& rows_;
  Coefficients& coefficients_;
  double pairs_left_;
  Table plain_;
  /// Each of these is still to be multiplied by a sum of steady weights.
  Table steady_;
  std::vector<Sparse::Entry> steady_weights_;
};

/// With the hubs s = A v put in, M gains Aᵀ M_ss A + Aᵀ M_sv + M_vs A. That is a few dense terms of low rank.
class Hubs {
 public:
  Hubs(const AffineRows& rows, std::span<const Curvature::Term> terms, std::span<const Symbol> arrays,
       const stdlib::linear::EliminationOrder& order)
      : size_(rows.constant) {
    for (std::uint32_t h = 0; h < rows.hubs; ++h) {
      std::vector<Sparse::Entry> own;
      std::vector<Sparse::Entry> across;
      std::vector<Sparse::Entry> among;
      const auto rank = [&](std::uint32_t column) { return column < size_ ? order.rank(column) : size_; };
      for (const AffineRows::Entry& entry : rows.hub(h))
        own.push_back({rank(entry.column), entry.atom, entry.weight});
      for (const auto& [low, high, value] : terms) {
        if (high != size_ + 1 + h) continue;
        low <= size_ ? across.push_back({rank(low), value.atom, value.weight})
                     : among.push_back({low - size_ - 1, value.atom, value.weight});
      }
      const auto vector_of = [&](std::vector<Sparse::Entry> entries) {
        std::vector<Sparse::Entry> last;
        std::erase_if(entries, [&](const Sparse::Entry& entry) {
          if (entry.row == size_) last.push_back({0, entry.column, entry.weight});
          return entry.row == size_;
        });
        return Vector{combination(arrays, size_, std::move(entries)),
                      combination(arrays, 1, std::move(last))};
      };
      const Symbol weights = combination(arrays, h + 1, std::move(among));
      Hub hub{vector_of(std::move(own)), vector_of(std::move(across)), part(weights, h)};
      for (std::size_t earlier = 0; earlier < h; ++earlier) {
        hub.across.variables = hub.across.variables + hubs_[earlier].own.variables * part(weights, earlier);
        hub.across.constant = hub.across.constant + hubs_[earlier].own.constant * part(weights, earlier);
      }
      hubs_.push_back(std::move(hub));
    }
  }

  void add_to(QuadraticForm& form) const {
    std::vector<std::array<Symbol, 2>> pairs;
    for (const auto& [own, across, weight] : hubs_) {
      form.slope = form.slope - own.variables * (weight * own.constant + across.constant) -
                   across.variables * own.constant;
      if (!weight.is(0)) form.factor.add_outer(own.variables, weight);
      if (!across.variables.is(0)) pairs.push_back({own.variables, across.variables});
    }
    form.factor.add_symmetric(pairs);
  }

 private:
  struct Vector {
    Symbol variables;
    Symbol constant;
  };
  /// It adds weight · a aᵀ + a cᵀ + c aᵀ, for its own row a.
  struct Hub {
    Vector own;
    Vector across;
    Symbol weight;
  };

  std::uint32_t size_;
  std::vector<Hub> hubs_;
};

}  // namespace

std::optional<QuadraticForm> QuadraticForm::of(std::span<const Product> products,
                                               std::span<const Symbol> variables, Limits limits) {
  std::vector<Symbol> sides;
  std::vector<std::size_t> sizes;
  std::map<std::pair<const Node*, std::size_t>, std::size_t> first_rows;
  for (std::size_t count = 0; const Product& product : products) {
    for (const Symbol& side : {product.left, product.right}) {
      if (!first_rows.try_emplace({side.node(), product.size}, count).second) continue;
      sides.push_back(side);
      count += sizes.emplace_back(product.size);
    }
  }
  Coefficients coefficients;
  const std::optional<AffineRows> rows =
      AffineRows::of(sides, sizes, variables, coefficients, limits.entries);
  if (!rows) return std::nullopt;
  Curvature curvature(*rows, coefficients, limits.entries);
  for (const Product& product : products) {
    const auto first_row = [&](const Symbol& side) { return first_rows.at({side.node(), product.size}); };
    if (!curvature.add(product, first_row(product.left), first_row(product.right))) return std::nullopt;
  }
  const std::vector<Curvature::Term> terms = curvature.finish();

  const std::uint32_t size = rows->constant;
  std::vector<stdlib::linear::EliminationOrder::Link> links;
  for (const auto& [low, high, value] : terms) {
    if (high < size && low != high) links.push_back({low, high});
  }
  std::optional<stdlib::linear::EliminationOrder> order =
      stdlib::linear::EliminationOrder::of(size, links, limits.factor_products);
  if (!order) return std::nullopt;
  std::vector<stdlib::SparseFactor::Entry> entries;
  std::vector<Sparse::Entry> slopes;
  for (const auto& [low, high, value] : terms) {
    if (high < size) entries.push_back({order->rank(low), order->rank(high), value.atom, value.weight});
    if (high == size) slopes.push_back({order->rank(low), value.atom, -value.weight});
  }
  const std::vector<Symbol>& arrays = coefficients.arrays();
  const Hubs hubs(*rows, terms, arrays, *order);
  QuadraticForm form{{*std::move(order), arrays, entries}, 0};
  form.slope = form.factor.vector_of(arrays, slopes);
  hubs.add_to(form);
  return form;
}

}  // namespace hunch::autodiff
