// Reverse mode on symbols: adjoints flow from the total to the inputs, against the order of the nodes.
#include <algorithm>
#include <optional>
#include <set>

#include "compiler/autodiff/order.hpp"
#include "compiler/autodiff/reverse.hpp"

#include "compiler/source/fault.hpp"
#include "stdlib/base/assertion.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::autodiff {
namespace {

/// What the adjoint of y adds to that of its argument k, element by element. An adjoint of 0 hides a slope
/// that is infinite or NaN, as in the side that a `select` did not take.
Symbol chained(const Order& order, std::uint32_t position, std::size_t k, const Symbol& adjoint) {
  const Symbol& y = order[position];
  const Symbol& a = order[order.arguments(position).front()];
  const Symbol& b = order[order.arguments(position).back()];
  const auto times = [&](const Symbol& slope) { return guarded_product(adjoint, slope); };
  const auto if_chosen = [&](const Symbol& first, bool is_first) {
    return is_first ? select(first, adjoint, 0) : select(first, 0, adjoint);
  };
  switch (y->op) {
    case Op::add:
    case Op::sum: return adjoint;
    case Op::subtract: return k == 0 ? adjoint : -adjoint;
    case Op::multiply:
    case Op::guarded_product:
    case Op::dot: return a.node() != b.node() ? times(k == 0 ? b : a) : k == 0 ? times(a) * 2.0 : Symbol();
    case Op::divide: return k == 0 ? times(1.0 / b) : -guarded_product(times(1.0 / b), y);
    case Op::minimum: return if_chosen(a <= b, k == 0);
    case Op::maximum: return if_chosen(b <= a, k == 0);
    case Op::select: return k == 0 ? Symbol() : if_chosen(a, k == 1);
    case Op::abs: return times(select(a < 0.0, -1, 1));
    case Op::sqrt: return times(0.5 / y);
    case Op::exp: return times(y);
    case Op::expm1: return times(y + 1.0);
    case Op::log:
    case Op::sum_of_logs: return times(1.0 / a);
    case Op::log1p: return times(1.0 / (1.0 + a));
    case Op::sin: return times(cos(a));
    case Op::cos: return -times(sin(a));
    case Op::atan: return times(1.0 / (1.0 + a * a));
    case Op::log_gamma: return times(digamma(a));
    case Op::mills_ratio: return times(a * y - 1.0);
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::not_equal:
    case Op::floor: return 0;
    case Op::add_product:
    case Op::subtract_product:
    case Op::call:
    case Op::loop: break;  // only an Evaluator makes these
  }
  broken_invariant("an operation of an expression has no derivative");
}

Symbol slope_of(const Symbol& y, std::size_t k) {
  const Primitive& primitive = *y->primitive;
  if (primitive.slope) return primitive.slope(y->arguments, k, y);
  throw Fault({},
              "this needs a derivative that Hunch does not have" +
                  (primitive.name.empty() ? "" : ": that of '" + primitive.name + "'"),
              "choose a method that needs no gradient, such as 'slice' or 'metropolis_hastings'");
}

class Reverse {
 public:
  Reverse(const Symbol& total, std::span<const Symbol> inputs)
      : order_({&total, 1}),
        active_(order_.size()),
        adjoints_(active_.size(), Symbol()),
        scattered_(active_.size()) {
    for (const Symbol& input : inputs) {
      if (const std::optional<std::uint32_t> i = order_.find(input)) active_[*i] = true;
    }
    for (std::uint32_t i = 0; i < order_.size(); ++i) {
      for (std::size_t k = 0; k < order_.arguments(i).size() && order_[i]->smooth; ++k)
        active_[i] = active_[i] || bears_on(i, k);
    }
    adjoints_.back() = 1;
    for (std::uint32_t i = order_.size(); i-- > 0;) {
      Stoppable::count(64);
      if (active_[i]) pass_on(i);
    }
  }

  Symbol adjoint_of(const Symbol& input) const {
    const std::optional<std::uint32_t> i = order_.find(input);
    return i ? adjoints_[*i] : Symbol();
  }

 private:
  bool bears_on(std::uint32_t position, std::size_t k) const {
    return (order_[position]->species != Species::custom_derivative || k % 2 == 1) &&
           active_[order_.arguments(position)[k]];
  }

  void pass_on(std::uint32_t position) {
    const Symbol& y = order_[position];
    const std::vector<Sparse::Entry> entries = std::move(scattered_[position]);
    Symbol& adjoint = adjoints_[position];
    if (!entries.empty()) adjoint = adjoint + linear_map(adjoints_, Sparse::of(y.size(), entries));
    if (adjoint.is(0)) return;
    if (y->species == Species::linear) return transpose(position);
    for (std::size_t k = 0; k < y->arguments.size(); ++k) {
      if (!bears_on(position, k)) continue;
      Symbol& total = adjoints_[order_.arguments(position)[k]];
      total = total + share(position, k, adjoint);
    }
  }

  /// What the adjoint of a node adds to that of its argument k.
  Symbol share(std::uint32_t position, std::size_t k, const Symbol& adjoint) const {
    const Symbol& y = order_[position];
    if (y->primitive && y->primitive->pull_back)
      return y->primitive->pull_back(y->arguments, k, y, expanded(adjoint, y.size()));
    const Symbol each = y->primitive ? guarded_product(adjoint, slope_of(y, k))
                        : y->species == Species::custom_derivative
                            ? guarded_product(adjoint, y->arguments[k + 1])
                            : chained(order_, position, k, adjoint);
    return y->arguments[k].size() < y.size() ? sum(each, y.size()) : each;
  }

  /// All that is scattered into one array becomes one matrix, however many copies of its elements were taken.
  void transpose(std::uint32_t position) {
    const std::span<const std::uint32_t> targets = order_.arguments(position);
    order_[position]->matrix->for_each([&](const Sparse::Entry& entry) {
      const std::uint32_t target = targets[entry.column.array];
      if (active_[target])
        scattered_[target].push_back({entry.column.element, {position, entry.row}, entry.weight});
    });
  }

  Order order_;
  std::vector<bool> active_;
  std::vector<Symbol> adjoints_;
  std::vector<std::vector<Sparse::Entry>> scattered_;
};

}  // namespace

std::vector<Symbol> gradient(const Symbol& total, std::span<const Symbol> inputs) {
  const Reverse reverse(total, inputs);
  std::vector<Symbol> adjoints;
  std::ranges::transform(inputs, std::back_inserter(adjoints),
                         [&](const Symbol& input) { return reverse.adjoint_of(input); });
  return adjoints;
}

std::vector<std::string> differences_in(std::span<const Symbol> symbols) {
  const Order order(symbols);
  std::set<std::string> subjects;
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    Stoppable::count();
    if (const Symbol& y = order[i]; y->primitive && y->smooth)
      subjects.insert(y->primitive->differenced.begin(), y->primitive->differenced.end());
  }
  return {subjects.begin(), subjects.end()};
}

}  // namespace hunch::autodiff
