// Reverse mode on all rows at once: each node holds the weights with which the rows read its elements.
#include "compiler/autodiff/affine_rows.hpp"

#include <algorithm>
#include <numeric>

#include "compiler/autodiff/degrees.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::autodiff {
namespace {

/// At a node, its `column` is an element of that node.
using Read = AffineRows::Entry;
using Reads = std::vector<Read>;

/// Sorts them, and adds up those that differ in their weight alone.
void merge_reads(Reads& reads) {
  const auto key = [](const Read& read) {
    return std::pair(std::uint64_t{read.row} << 32U | read.column, Coefficients::key_of(read.atom));
  };
  std::ranges::stable_sort(reads, {}, key);
  std::size_t kept = 0;
  for (const Read& read : reads) {
    if (kept > 0 && key(reads[kept - 1]) == key(read))
      reads[kept - 1].weight += read.weight;
    else
      reads[kept++] = read;
  }
  reads.resize(kept);
}

class RowReader {
 public:
  RowReader(std::span<const Symbol> arrays, std::span<const Symbol> variables, Coefficients& coefficients)
      : order_(arrays),
        degrees_(order_, variables),
        coefficients_(coefficients),
        reads_(order_.size()),
        readers_(order_.size()) {
    for (const Symbol& variable : variables) {
      if (const std::optional<std::uint32_t> position = order_.find(variable))
        firsts_[*position] = rows_.constant;
      rows_.constant += static_cast<std::uint32_t>(variable.size());
    }
  }

  void want(const Symbol& array, std::size_t size) {
    Reads reads(size);
    for (std::uint32_t i = 0; i < size; ++i) reads[i] = {count_++, i, Coefficients::one, 1};
    pass(order_.position(array), std::move(reads));
  }

  std::optional<AffineRows> finish(std::size_t most_entries) {
    constexpr std::size_t visits_per_entry = 50;
    first_hub_row_ = count_;
    for (std::uint32_t position = order_.size(); position-- > 0;) {
      Reads reads = std::move(reads_[position]);
      if (reads.empty()) continue;
      Stoppable::count(reads.size());
      if (readers_[position] > 1 && degrees_[position] == 1) join(reads);
      if (degrees_[position] == 1) divert_to_hubs(position, reads);
      const std::size_t made = reads.size() * fan_in(position);
      visits_ += reads.size();
      if (rows_.entries.size() + made > most_entries || visits_ > visits_per_entry * most_entries)
        return std::nullopt;
      degrees_[position] == 0 ? open_offset(position, std::move(reads)) : open(position, std::move(reads));
    }
    merge_reads(rows_.entries);
    rows_.starts.resize(count_ + 1);
    for (const Read& entry : rows_.entries) ++rows_.starts[entry.row + 1];
    std::partial_sum(rows_.starts.begin(), rows_.starts.end(), rows_.starts.begin());
    return std::move(rows_);
  }

 private:
  void pass(std::uint32_t position, Reads reads) {
    if (order_[position].size() == 1) {
      for (Read& read : reads) read.column = 0;
    }
    ++readers_[position];
    if (reads_[position].empty())
      reads_[position] = std::move(reads);
    else
      reads_[position].insert(reads_[position].end(), reads.begin(), reads.end());
  }

  Reads scaled(Reads reads, const Symbol& factor) {
    for (Read& read : reads) scale(read, factor, read.column);
    return reads;
  }
  void scale(Read& read, const Symbol& factors, std::size_t index) {
    const Coefficients::Scaled factor = coefficients_.element(factors, index);
    read.atom = coefficients_.times(read.atom, factor.atom);
    read.weight *= factor.weight;
  }

  /// About how many elements of its arguments one of its own reads.
  std::size_t fan_in(std::uint32_t position) const {
    const Symbol& x = order_[position];
    if (degrees_[position] == 0) return 1;
    if (x->species == Species::reduction) return x->arguments[0].size();
    if (x->primitive) return x->primitive->linear_form(x->arguments, varying(position)).terms;
    return x->matrix ? std::max<std::size_t>(x->matrix->columns.size() / x.size(), 1) : 1;
  }
  std::size_t varying(std::uint32_t position) const {
    return degrees_[order_.arguments(position)[0]] > 0 ? 0 : 1;
  }

  /// Many ways from a row to one element become one, or their number could double at each node.
  void join(Reads& reads) {
    merge_reads(reads);
    std::map<std::vector<std::pair<std::uint64_t, double>>, std::uint32_t> known;
    std::vector<Sparse::Entry> terms;
    Reads joined;
    std::vector<std::size_t> summed;
    for (auto first = reads.begin(), end = first; first != reads.end(); first = end) {
      end = std::find_if(first, reads.end(), [&](const Read& read) {
        return read.row != first->row || read.column != first->column;
      });
      if (end - first <= 2) {
        joined.insert(joined.end(), first, end);
        continue;
      }
      std::vector<std::pair<std::uint64_t, double>> key;
      for (const Read& read : std::span(first, end))
        key.emplace_back(Coefficients::key_of(read.atom), read.weight);
      const auto [entry, fresh] = known.try_emplace(std::move(key), known.size());
      for (const Read& read : fresh ? std::span(first, end) : std::span<Read>())
        terms.push_back({entry->second, read.atom, read.weight});
      summed.push_back(joined.size());
      joined.push_back({first->row, first->column, {0, entry->second}, 1});
    }
    const std::uint32_t array = known.empty() ? 0 : coefficients_.add_sums(Sparse::of(known.size(), terms));
    for (const std::size_t i : summed) joined[i].atom.array = array;
    reads = std::move(joined);
  }

  void divert_to_hubs(std::uint32_t position, Reads& reads) {
    constexpr std::size_t narrowest_hub = 64;
    constexpr std::size_t most_hubs = 8;
    const std::size_t size = order_[position].size();
    if (rows_.hubs + size > most_hubs || fan_in(position) < narrowest_hub) return;
    std::map<std::uint32_t, std::uint32_t> hubs;
    std::erase_if(reads, [&](const Read& read) {
      if (read.row >= first_hub_row_) return false;
      const std::uint32_t hub = hubs.try_emplace(read.column, rows_.hubs + hubs.size()).first->second;
      rows_.entries.push_back({read.row, rows_.constant + 1 + hub, read.atom, read.weight});
      return true;
    });
    for (const auto& [element, hub] : hubs)
      reads.push_back({first_hub_row_ + hub, element, Coefficients::one, 1});
    rows_.hubs += static_cast<std::uint32_t>(hubs.size());
    count_ += static_cast<std::uint32_t>(hubs.size());
  }

  void open_sum(std::uint32_t position, Reads reads) {
    const std::span<const std::uint32_t> of = order_.arguments(position);
    pass(of[1], scaled(reads, order_[position]->is(Op::add) ? 1 : -1));
    pass(of[0], std::move(reads));
  }

  /// The terms of a long sum often have few atoms, where the sum has one for each row.
  void open_offset(std::uint32_t position, Reads reads) {
    constexpr std::size_t shortest_opened = 16;
    const Symbol& x = order_[position];
    if (x.size() >= shortest_opened && readers_[position] == 1 && (x->is(Op::add) || x->is(Op::subtract)))
      return open_sum(position, std::move(reads));
    add_offset(x, std::move(reads));
  }
  void add_offset(const Symbol& x, Reads reads) {
    for (Read& read : scaled(std::move(reads), x)) {
      read.column = rows_.constant;
      if (read.weight != 0) rows_.entries.push_back(read);
    }
  }

  void open(std::uint32_t position, Reads reads) {
    const Symbol& x = order_[position];
    const std::span<const std::uint32_t> of = order_.arguments(position);
    if (x->species == Species::input) {
      for (Read& read : reads) read.column += firsts_.at(position);
      rows_.entries.insert(rows_.entries.end(), reads.begin(), reads.end());
    } else if (x->species == Species::linear) {
      open_map(position, reads);
    } else if (x->primitive) {
      open_primitive(position, reads);
    } else if (x->is(Op::add) || x->is(Op::subtract)) {
      open_sum(position, std::move(reads));
    } else if (x->is(Op::select)) {
      open_choice(position, reads);
    } else {
      const std::size_t k = varying(position);
      if (x->species == Species::reduction) reads = spread(reads, x->arguments[0].size());
      if (!x->is(Op::sum))
        reads = scaled(std::move(reads), x->is(Op::divide) ? 1.0 / order_[of[1]] : order_[of[1 - k]]);
      pass(of[k], std::move(reads));
    }
  }

  static Reads spread(const Reads& reads, std::size_t size) {
    Reads all;
    for (const Read& read : reads) {
      for (std::uint32_t i = 0; i < size; ++i) all.push_back({read.row, i, read.atom, read.weight});
    }
    return all;
  }

  void open_choice(std::uint32_t position, const Reads& reads) {
    const std::span<const std::uint32_t> of = order_.arguments(position);
    const Symbol& condition = order_[of[0]];
    for (const bool first : {true, false}) {
      const std::uint32_t side = of[first ? 1 : 2];
      if (degrees_[side] > 0)
        pass(side, scaled(reads, first ? condition != 0.0 : condition == 0.0));
      else  // it may be NaN where it is not taken
        add_offset(first ? select(condition, order_[side], 0) : select(condition, 0, order_[side]), reads);
    }
  }

  void open_map(std::uint32_t position, const Reads& reads) {
    const Sparse& map = *order_[position]->matrix;
    const std::span<const std::uint32_t> of = order_.arguments(position);
    std::vector<Reads> parts(of.size());
    for (const Read& read : reads) {
      const std::uint32_t end = map.starts.empty() ? read.column + 1 : map.starts[read.column + 1];
      for (std::uint32_t i = map.starts.empty() ? read.column : map.starts[read.column]; i < end; ++i)
        parts[map.columns[i].array].push_back({read.row, map.columns[i].element, read.atom,
                                               read.weight * (map.weights.empty() ? 1 : map.weights[i])});
    }
    for (std::size_t k = 0; k < of.size(); ++k) pass(of[k], std::move(parts[k]));
  }

  void open_primitive(std::uint32_t position, const Reads& reads) {
    const Symbol& x = order_[position];
    const stdlib::symbolic::LinearForm form = x->primitive->linear_form(x->arguments, varying(position));
    Reads inner;
    for (const Read& read : reads) {
      for (std::size_t k = 0; k < form.terms; ++k) {
        const auto [element, coefficient] = form.term(read.column, k);
        scale(inner.emplace_back(Read{read.row, static_cast<std::uint32_t>(element), read.atom, read.weight}),
              form.coefficients, coefficient);
      }
    }
    pass(order_.arguments(position)[varying(position)], std::move(inner));
  }

  Order order_;
  Degrees degrees_;
  Coefficients& coefficients_;
  std::vector<Reads> reads_;
  /// How many nodes and rows have passed reads to each node.
  std::vector<std::uint32_t> readers_;
  /// The first column of each variable, by its position.
  std::map<std::uint32_t, std::uint32_t> firsts_;
  AffineRows rows_;
  std::uint32_t count_ = 0;
  std::uint32_t first_hub_row_ = 0;
  std::size_t visits_ = 0;
};

}  // namespace

std::optional<AffineRows> AffineRows::of(std::span<const Symbol> arrays, std::span<const std::size_t> sizes,
                                         std::span<const Symbol> variables, Coefficients& coefficients,
                                         std::size_t most_entries) {
  RowReader reader(arrays, variables, coefficients);
  for (std::size_t k = 0; k < arrays.size(); ++k) reader.want(arrays[k], sizes[k]);
  return reader.finish(most_entries);
}

}  // namespace hunch::autodiff
