// Lays the nodes of an expression out as steps: their order, their fusion into loops, and their places.
#include "compiler/autodiff/evaluator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <numeric>

#include "compiler/autodiff/order.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::autodiff {
namespace {

class PrimitiveCall final : public simd::Callee {
 public:
  PrimitiveCall(const Primitive& primitive, std::vector<const double*> arguments, double* out)
      : run_(primitive.run), arguments_(std::move(arguments)), out_(out) {}
  void run() const override { run_(arguments_.data(), out_); }

 private:
  /// A copy, so that it may own its work space.
  decltype(Primitive::run) run_;
  std::vector<const double*> arguments_;
  double* out_;
};

class SparseProduct final : public simd::Callee {
 public:
  SparseProduct(const Sparse& matrix, std::span<const double* const> arrays, double* out)
      : matrix_(matrix), out_(out) {
    for (const Sparse::Column& column : matrix.columns)
      sources_.push_back(arrays[column.array] + column.element);
    for (std::size_t i = 0; i < sources_.size() && matrix.starts.empty(); ++i) {
      i > 0 && sources_[i] == sources_[i - 1] + 1 ? void(++runs_.back().second)
                                                  : void(runs_.emplace_back(sources_[i], 1));
    }
    constexpr std::size_t long_run = 12;
    if (long_run * runs_.size() > sources_.size()) runs_ = {};
  }
  void run() const override {
    double* out = out_;
    for (const auto& [source, length] : runs_) out = std::copy_n(source, length, out);
    if (!runs_.empty()) return;
    if (matrix_.starts.empty())
      std::ranges::transform(sources_, out_, [](const double* source) { return *source; });
    else if (matrix_.weights.empty())
      add_up([&](std::size_t i) { return *sources_[i]; });
    else
      add_up([&](std::size_t i) { return matrix_.weights[i] * *sources_[i]; });
  }

 private:
  template <class Term>
  void add_up(Term term) const {
    double* out = out_;
    std::size_t i = 0;
    for (const std::size_t end : std::span(matrix_.starts).subspan(1)) {
      double even = 0;
      double odd = 0;
      for (; i + 1 < end; i += 2) {
        even += term(i);
        odd += term(i + 1);
      }
      *out++ = i < end ? even + odd + term(i++) : even + odd;
    }
  }

  const Sparse& matrix_;
  std::vector<const double*> sources_;
  /// The same, if they are long runs of copies.
  std::vector<std::pair<const double*, std::size_t>> runs_;
  double* out_;
};

bool is_view(const Node& node) {
  if (!node.picks() || node.arguments.size() > 1) return false;
  const std::vector<Sparse::Column>& columns = node.matrix->columns;
  return std::ranges::adjacent_find(columns, [](Sparse::Column a, Sparse::Column b) {
           return b.element != a.element + 1;
         }) == columns.end();
}

}  // namespace

class Evaluator::Code {
 public:
  /// In a long constant, or else in the arena.
  struct Place {
    const double* constant = nullptr;
    std::size_t offset = 0;
    /// It holds one chunk at a time.
    bool passing = false;
  };

  /// One symbol, on its way to being a step.
  struct Item {
    Species species;
    Op op;
    std::size_t size;
    boost::container::small_vector<std::uint32_t, 3> arguments;
    std::shared_ptr<const Sparse> matrix;
    std::shared_ptr<const Primitive> primitive;
    /// How many elements its step works on; 0 if it has none.
    std::size_t extent = 0;
    /// Items run by level. Those of an odd level are in loops.
    std::size_t level = 0;
    std::size_t uses = 0;
    Place place = {};

    bool in_loop() const { return level % 2 == 1; }
  };

  Code(std::span<const Symbol> inputs, std::span<const Symbol> wanted) {
    const Order order(wanted, false);
    items.reserve(order.size());
    for (std::uint32_t i = 0; i < order.size(); ++i) add(order[i], order.arguments(i));
    for (const Symbol& root : wanted) ++items[outputs.emplace_back(order.position(root))].uses;
    for (const Symbol& input : inputs) {
      if (const std::optional<std::uint32_t> i = order.find(input)) items[*i].place.offset = arena_size;
      arena_size += input.size();
    }
    for (Item& item : items) fuse(item);
    arrange();
    place(order);
  }

  std::vector<Item> items;
  /// Those that have a step, in the order in which they run.
  std::vector<std::uint32_t> sequence;
  std::vector<std::uint32_t> outputs;
  std::size_t arena_size = 0;
  /// The scalars in the arena that are constant.
  std::vector<std::pair<std::size_t, double>> presets;

  bool in_same_loop(const Item& a, const Item& b) const {
    return a.in_loop() && a.level == b.level && a.extent == b.extent;
  }

 private:
  void add(const Symbol& x, std::span<const std::uint32_t> arguments) {
    Item item{x->species, x->op, x.size(), {arguments.begin(), arguments.end()}, x->matrix, x->primitive};
    for (const std::uint32_t argument : arguments) ++items[argument].uses;
    item.extent = x->species == Species::elementwise           ? x.size()
                  : x->species == Species::reduction           ? x->arguments[0].size()
                  : x->arguments.empty() || is_view(*x.node()) ? 0
                                                               : 1;
    items.push_back(std::move(item));
  }

  void fuse(Item& item) {
    if (item.species != Species::elementwise || (item.op != Op::add && item.op != Op::subtract)) return;
    for (std::size_t k = 2; k-- > (item.op == Op::add ? 0 : 1);) {
      Item& product = items[item.arguments[k]];
      if (product.species != Species::elementwise || product.op != Op::multiply || product.uses != 1 ||
          product.size != item.size)
        continue;
      item.arguments = {product.arguments[0], product.arguments[1], item.arguments[1 - k]};
      item.op = item.op == Op::add ? Op::add_product : Op::subtract_product;
      product.extent = 0;
      return;
    }
  }

  void arrange() {
    for (std::uint32_t i = 0; i < items.size(); ++i) {
      Stoppable::count();
      Item& item = items[i];
      const bool loops = item.extent > simd::chunk;
      for (const std::uint32_t k : item.arguments) {
        const Item& argument = items[k];
        const bool waits = argument.in_loop() && (!loops || argument.species == Species::reduction);
        item.level = std::max(item.level, argument.level + (waits ? 1 : 0));
      }
      if (loops) item.level |= 1U;
      if (item.extent > 0) sequence.push_back(i);
    }
    const auto turn = [&](std::uint32_t i) {
      return std::pair(items[i].level, items[i].in_loop() ? items[i].extent : 0);
    };
    if (!std::ranges::is_sorted(sequence, {}, turn)) std::ranges::stable_sort(sequence, {}, turn);
  }

  std::size_t take(std::size_t size) {
    const auto padded = [size](std::size_t n) {
      return size > 1 ? (n + simd::step_padding - 1) / simd::step_padding * simd::step_padding : n;
    };
    const std::size_t offset = padded(arena_size);
    arena_size = offset + padded(size);
    return offset;
  }

  void place(const Order& order) {
    std::vector<std::size_t> uses_in_loop(items.size());
    for (const std::uint32_t i : sequence) {
      Stoppable::count();
      for (const std::uint32_t k : items[i].arguments)
        uses_in_loop[k] += in_same_loop(items[i], items[k]) ? 1 : 0;
    }
    std::vector<std::size_t> spare;
    for (const std::uint32_t i : sequence) {
      Stoppable::count();
      Item& item = items[i];
      for (const std::uint32_t k : item.arguments) {
        if (items[k].place.passing && --uses_in_loop[k] == 0) spare.push_back(items[k].place.offset);
      }
      item.place.passing =
          item.in_loop() && item.species == Species::elementwise && uses_in_loop[i] == item.uses;
      if (item.place.passing && spare.empty()) spare.push_back(take(simd::chunk));
      item.place.offset = item.place.passing
                              ? spare.back()
                              : take(item.size + (item.primitive ? item.primitive->scratch : 0));
      if (item.place.passing) spare.pop_back();
    }
    for (std::uint32_t i = 0; i < items.size(); ++i) {
      Stoppable::count();
      Item& item = items[i];
      if (item.species == Species::linear && item.extent == 0) {
        item.place = items[item.arguments[0]].place;
        item.place.offset += item.matrix->columns[0].element;
      } else if (item.species == Species::constant && item.size > simd::chunk) {
        item.place.constant = constants_.emplace_back(order[i])->values();
      } else if (item.species == Species::constant) {
        item.place.offset = take(item.size);
        for (std::size_t k = 0; k < item.size; ++k) presets.emplace_back(item.place.offset + k, order[i][k]);
      }
    }
    arena_size += simd::step_padding;
  }

  std::vector<Symbol> constants_;
};

Evaluator::Evaluator(std::span<const Symbol> inputs, std::span<const Symbol> outputs)
    : code_(std::make_shared<Code>(inputs, outputs)) {}
Evaluator::Evaluator(const Evaluator& other) { *this = other; }
Evaluator::~Evaluator() = default;

Evaluator& Evaluator::operator=(const Evaluator& other) {
  if (this == &other) return *this;
  code_ = other.code_;
  arena_ = other.arena_;
  callees_.clear();
  steps_.clear();
  outputs_.clear();
  if (!arena_.empty()) link();
  return *this;
}

void Evaluator::link() {
  using Item = Code::Item;
  if (arena_.empty()) {
    arena_.resize(code_->arena_size);
    for (const auto& [offset, value] : code_->presets) arena_[offset] = value;
  }
  const std::vector<Item>& items = code_->items;
  const auto address = [&](std::uint32_t i) {
    return (items[i].place.constant != nullptr ? items[i].place.constant : arena_.data()) +
           items[i].place.offset;
  };
  steps_.reserve(code_->sequence.size());
  const Item* previous = nullptr;
  std::size_t loop = 0;
  for (const std::uint32_t i : code_->sequence) {
    const Item& item = items[i];
    simd::Step step{.op = item.op,
                    .n = static_cast<std::uint32_t>(item.extent),
                    .out = &arena_[item.place.offset],
                    .in = {arena_.data(), arena_.data(), arena_.data()}};
    if (item.in_loop() && (previous == nullptr || !code_->in_same_loop(item, *previous))) {
      loop = steps_.size();
      steps_.push_back({.op = Op::loop, .n = step.n});
    }
    previous = &item;
    if (item.op == Op::call) {
      std::vector<const double*> arguments(item.arguments.size());
      std::transform(item.arguments.begin(), item.arguments.end(), arguments.begin(), address);
      if (item.matrix)
        callees_.push_back(std::make_unique<SparseProduct>(*item.matrix, arguments, step.out));
      else
        callees_.push_back(std::make_unique<PrimitiveCall>(*item.primitive, std::move(arguments), step.out));
      step.callee = callees_.back().get();
    }
    for (std::size_t k = 0; k < item.arguments.size() && item.op != Op::call; ++k) {
      const Item& argument = items[item.arguments[k]];
      step.in[k] = address(item.arguments[k]);
      if (argument.size > 1) step.spans |= 1U << k;
      if (argument.size > 1 && !argument.place.passing) step.moves |= 1U << k;
    }
    if (item.size > 1 && !item.place.passing) step.moves |= 8U;
    steps_.push_back(step);
    if (item.in_loop()) steps_[loop].body = steps_.size() - loop - 1;
  }
  std::ranges::transform(code_->outputs, std::back_inserter(outputs_), address);
}

double Evaluator::cost() const {
  constexpr double of_step = 12;
  constexpr double of_pick = 3;
  constexpr double of_function = 5;
  double total = 0;
  for (const std::uint32_t i : code_->sequence) {
    const Code::Item& item = code_->items[i];
    const auto size = static_cast<double>(std::max(item.extent, item.size));
    const bool is_function = item.op == Op::divide || (item.op > Op::abs && item.op < Op::sum);
    total +=
        of_step +
        (item.matrix ? of_pick * static_cast<double>(item.matrix->columns.size() + item.matrix->starts.size())
         : item.primitive ? std::max(item.primitive->work, of_function * size)
                          : (is_function ? of_function : 1) * size);
  }
  return total;
}

std::string Evaluator::listing() const {
  static constexpr std::array names{
      "+",           "-",    "*",    "/",         "min",         "max",         "<",
      "<=",          "==",   "!=",   "guarded *", "select",      "add product", "subtract product",
      "abs",         "sqrt", "exp",  "expm1",     "log",         "log1p",       "floor",
      "sin",         "cos",  "atan", "lgamma",    "mills ratio", "sum",         "dot",
      "sum of logs", "call"};
  constexpr std::size_t most_lines = 150;
  constexpr std::size_t most_arguments = 4;
  const auto text = [&](std::uint32_t i) {
    const Code::Item& item = code_->items[i];
    if (item.species != Species::constant)
      return item.size == 1 ? fmt::format("v{}", i) : fmt::format("v{}<{}>", i, item.size);
    return item.size == 1 ? fmt::format("{:.6g}", std::ranges::lower_bound(
                                                      code_->presets, std::pair(item.place.offset, -infinity))
                                                      ->second)
                          : fmt::format("<{} constants>", item.size);
  };
  std::string lines;
  for (const std::uint32_t i :
       std::span(code_->sequence).first(std::min(code_->sequence.size(), most_lines))) {
    const Code::Item& item = code_->items[i];
    std::vector<std::string> arguments;
    for (std::size_t k = 0; k < std::min(item.arguments.size(), most_arguments + 1); ++k)
      arguments.push_back(k < most_arguments ? text(item.arguments[k]) : "…");
    const std::string name = item.matrix ? (item.matrix->starts.empty() ? "pick" : "sparse product")
                             : item.primitive && !item.primitive->name.empty()
                                 ? item.primitive->name
                                 : names[static_cast<std::size_t>(item.op)];
    lines += fmt::format("  {}{} = {}({})\n", item.in_loop() ? "| " : "", text(i), name,
                         fmt::join(arguments, ", "));
  }
  return code_->sequence.size() > most_lines
             ? lines + fmt::format("  … and {} more\n", code_->sequence.size() - most_lines)
             : lines;
}

}  // namespace hunch::autodiff
