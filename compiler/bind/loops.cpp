// Decides between a nest and unrolling, and hands variables from one iteration of a nest to the next.
#include "compiler/bind/loops.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/bind/fission.hpp"
#include "compiler/bind/indexing.hpp"
#include "compiler/bind/operations.hpp"
#include "compiler/ir/walk.hpp"

namespace hunch::bind {
namespace {

/// A shorter loop is cheap to unroll, and its iterations then share what they compute alike.
constexpr double fewest_kept = 32;
/// With a loop in its body, the lengths multiply.
constexpr double fewest_kept_outer = 8;
/// An inner loop that stores into an array of the outer one's is unrolled, which runs the outer iterations
/// side by side. Past this length it carries the whole array instead, if that is small.
constexpr double longest_unrolled_inner = 256;
constexpr std::size_t most_carried = 32;
/// A loop in a function or in another loop may suit other values, but is not tried for ever.
constexpr int most_failures = 4;

/// The values of some variables between two iterations, while the nest is replayed.
class State {
 public:
  State(Nest& nest, Environment& environment, std::span<Cell* const> cells)
      : nest_(nest), environment_(environment), cells_(cells) {}

  void save() const {
    std::vector<Column> columns;
    for (const Cell* cell : cells_) {
      for (const Term term : cell->value.terms()) columns.push_back(nest_.column(term));
    }
    terms_->resize(columns.size());
    if (columns.empty()) return;
    nest_.defer(Nest::Phase::stores, [&nest = nest_, terms = terms_, columns](std::size_t t) {
      for (std::size_t k = 0; k < columns.size(); ++k) (*terms)[k] = nest.kept(columns[k][t]);
    });
  }

  void restore() const {
    std::size_t next = 0;
    for (Cell* cell : cells_) {
      for (std::size_t element = 0; element < cell->value.size(); ++element) {
        const auto saved = [terms = terms_, k = next++](std::size_t /*iteration*/) { return (*terms)[k]; };
        if (nest_.space() != 0) {
          environment_.write(*cell, element, nest_.promise(saved));
          continue;
        }
        nest_.defer(Nest::Phase::stores, [&environment = environment_, cell, element, saved](std::size_t t) {
          environment.write_late(*cell, element, saved(t));
        });
      }
    }
  }

 private:
  Nest& nest_;
  Environment& environment_;
  std::span<Cell* const> cells_;
  std::shared_ptr<std::vector<Term>> terms_ = std::make_shared<std::vector<Term>>();
};

Loops::Body without_value(const Control::Action& body) {
  return [&body] {
    body();
    return Value::filled({0}, 0);
  };
}

}  // namespace

void Loops::over_range(const ir::For& loop, Term first, Term last, const Control::Action& body) {
  run({&loop, loop.variable, first, last, nullptr, loop.body, without_value(body)});
}

void Loops::over_array(const ir::For& loop, const Value& array, const Control::Action& body) {
  run({&loop, loop.variable, 1, static_cast<double>(array.shape()[0]), &array, loop.body,
       without_value(body)});
}

Value Loops::collect(const ir::Expr& comprehension, const Value& over, bool named, const Body& element) {
  const std::size_t length = over.shape()[0];
  const ir::VariableId variable = comprehension.as<ir::Comprehension>()->variable;
  const Counted loop{&comprehension, variable, 1, static_cast<double>(length), &over, {}, element, named};
  if (bool faulty = false; is_worth_keeping(loop, loop.last.raw())) {
    Nest* const nest = builder_.nest();
    if (nest != nullptr) {
      const Value rows = enter(loop, {});
      Shape shape = rows.shape();
      shape[0] = length;
      shape.insert(shape.begin(), nest->size());
      return nest->collapse(rows.part(0, shape));
    }
    if (std::optional<Value> rows = keep(loop, faulty)) return *std::move(rows);
  }
  std::vector<Value> rows;
  control_.for_each_value(
      variable, over, [&] { rows.push_back(element()); }, named);
  return ops::stack(builder_, rows, comprehension.type.rank);
}

bool Loops::is_worth_keeping(const Counted& loop, double iterations) {
  if (form_ < plan::LoopForm::maps || iterations < fewest_kept_outer || builder_.under_chance()) return false;
  bool is_outer = false;
  ir::for_each_statement(loop.statements, [&](const ir::Statement& statement) {
    is_outer = is_outer || std::holds_alternative<ir::For>(statement.node);
  });
  return (is_outer || iterations >= fewest_kept) &&
         (builder_.nest() != nullptr || failures_[loop.source] < most_failures);
}

void Loops::run(Counted loop) {
  if (!builder_.is_known(loop.first) || !builder_.is_known(loop.last)) return unroll(loop);
  if (Nest* const nest = builder_.nest()) {
    Changes changes = changes_in(loop.statements);
    const Term more = ops::map(builder_, "-", {loop.last, loop.first})[0];
    // A short loop of uneven length is kept too, unless that would make a cycle of a sum.
    const double longest = std::ranges::max(nest->spread(more).terms()) + 1;
    const auto is_small = [](const Cell* cell) {
      return !cell->partial && cell->value.size() <= most_carried;
    };
    if (longest > longest_unrolled_inner && std::ranges::all_of(changes.indexed, is_small))
      std::ranges::copy(std::exchange(changes.indexed, {}), std::back_inserter(changes.carried));
    const bool flattens = !more.is_constant() && changes.carried.empty();
    if (changes.indexed.empty() && is_worth_keeping(loop, flattens ? fewest_kept : longest))
      return void(enter(loop, changes.carried));
    const double length = nest->uniform(more).raw() + 1;
    return control_.count_through(1, length, [&](Term k) {
      const Term counter = ops::map(builder_, "+", {loop.first, Term(k.raw() - 1)})[0];
      control_.run_iteration(loop.variable, variable_at(loop, counter), loop.body);
    });
  }
  // The iterations before a fault are kept, in ever shorter parts.
  const double last = loop.last.raw();
  for (double length = last - loop.first.raw() + 1; is_worth_keeping(loop, length);) {
    bool faulty = false;
    loop.last = loop.first.raw() + length - 1;
    if (keep(loop, faulty))
      loop.first = loop.last.raw() + 1;
    else if (!faulty)
      break;
    length = std::min(faulty ? std::floor(length / 2) : length, last - loop.first.raw() + 1);
  }
  loop.last = last;
  unroll(loop);
}

void Loops::unroll(const Counted& loop) {
  if (loop.array == nullptr)
    return control_.count_through(loop.first, loop.last, [&](Term counter) {
      control_.run_iteration(loop.variable, counter, loop.body);
    });
  const auto done = static_cast<std::size_t>(loop.first.raw()) - 1;
  Shape rest = loop.array->shape();
  rest[0] -= done;
  control_.for_each_value(loop.variable, loop.array->part(loop.array->size() - size_of(rest), rest),
                          loop.body);
}

Value Loops::variable_at(const Counted& loop, Term counter) {
  const Subscript row{counter, 1, builder_.where()};
  return loop.array != nullptr ? take(builder_, *loop.array, {&row, 1}) : counter;
}

Loops::Changes Loops::changes_in(std::span<const ir::Statement> block) const {
  std::set<ir::VariableId> own;
  std::map<ir::VariableId, bool> is_indexed;
  ir::for_each_statement(block, [&](const ir::Statement& statement) {
    if (const auto* define = std::get_if<ir::Define>(&statement.node)) own.insert(define->variable);
    const auto* store = std::get_if<ir::Store>(&statement.node);
    if (store == nullptr || own.contains(ir::root_variable(store->target))) return;
    const std::vector<ir::Expr>& parts = store->target.operands;
    is_indexed[ir::root_variable(store->target)] |=
        !parts.empty() && !std::all_of(parts.begin() + 1, parts.end(), [](const ir::Expr& index) {
          return index.as<ir::Literal>() != nullptr;
        });
  });
  Changes changes;
  for (const auto& [variable, indexed] : is_indexed) {
    Cell& cell = environment_.cell(variable);
    if (!cell.is_replayed()) (indexed || cell.partial ? changes.indexed : changes.carried).push_back(&cell);
  }
  return changes;
}

std::optional<Value> Loops::keep(const Counted& loop, bool& faulty) {
  const Changes changes = changes_in(loop.statements);
  const Builder::Mark mark = builder_.mark();
  const std::size_t steps = control_.steps();
  std::optional<Value> rows;
  Nest nest(builder_);
  builder_.set_nest(&nest);
  for (Cell* cell : changes.indexed) cell->indexed = true;
  try {
    rows = close(nest, enter(loop, changes.carried));
    ++bound_.kept_loops;
  } catch (const ValueFault&) {
    faulty = true;
  } catch (const Fault&) {
  } catch (const stdlib::Refusal&) {
  } catch (const Absent&) {
  } catch (const Unfit&) {
  }
  for (Cell* cell : changes.indexed) cell->indexed = false;
  builder_.set_nest(nullptr);
  environment_.end_late_writes(rows.has_value());
  if (rows) {
    nest.replay(Nest::Phase::outputs);
    return rows;
  }
  builder_.rewind(mark);
  control_.set_steps(steps);
  if (!faulty) ++failures_[loop.source];
  return std::nullopt;
}

Value Loops::close(Nest& nest, Value rows) {
  nest.replay(Nest::Phase::stores);
  builder_.set_nest(nullptr);
  Fission fission(builder_, nest, form_);
  std::vector<std::pair<const Write*, Term>> stored;
  for (const Write& write : environment_.late_writes()) {
    const Term term = write.cell->value[write.element];
    if (nest.varies(term)) fission.note_escape(stored.emplace_back(&write, term).second);
  }
  for (const Term term : rows.terms()) fission.note_escape(nest.kept(term));
  bound_.reads_ahead = fission.emit() || bound_.reads_ahead;
  for (const auto& [write, term] : stored) write->cell->value.set(write->element, fission.located(term));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (nest.varies(rows[i])) rows.set(i, fission.located(rows[i]));
  }
  return rows;
}

Value Loops::enter(const Counted& loop, std::span<Cell* const> carried) {
  Nest& nest = *builder_.nest();
  const Column first = nest.column(loop.first);
  const Column last = nest.column(loop.last);
  double total = 0;
  for (std::size_t t = 0; t < nest.size(); ++t) total += std::max(last[t].raw() - first[t].raw() + 1, 0.0);
  if (total == 0) return {};
  if (total + static_cast<double>(control_.steps()) > static_cast<double>(builder_.budget().iterations) ||
      total * sizeof(plan::Iteration) > static_cast<double>(builder_.budget().memory) ||
      total >= Term::most_elements)
    throw Unfit();
  control_.set_steps(control_.steps() + static_cast<std::size_t>(total));
  std::vector<std::uint32_t> outer;
  std::vector<double> counters;
  for (std::uint32_t t = 0; t < nest.size(); ++t) {
    for (std::size_t k = 0; first[t].raw() + static_cast<double>(k) <= last[t].raw(); ++k) {
      outer.push_back(t);
      counters.push_back(first[t].raw() + static_cast<double>(k));
    }
  }
  const State state(nest, environment_, carried);
  state.save();
  builder_.enter_space(std::move(outer), true);
  Value rows;
  const Writes writes = control_.writes_of([&] {
    Cell row;
    environment_.declare(row, {}).set = false;
    const Term counter = nest.tabulate(std::move(counters));
    state.restore();
    run_in_groups([&] {
      control_.run_iteration(
          loop.variable, variable_at(loop, counter), [&] { environment_.offer(row, loop.body(), "a row"); },
          loop.named);
    });
    state.save();
    rows = nest.spread(row.value);
  });
  builder_.leave_space();
  for (const auto& [key, write] : writes) {
    if (std::ranges::count(carried, write.cell) == 0) throw Unfit();  // a `return`
  }
  state.restore();
  return rows;
}

void Loops::run_in_groups(const Control::Action& body) {
  Nest& nest = *builder_.nest();
  const Builder::Mark mark = builder_.mark();
  const Nest::Mark nest_mark = nest.mark();
  std::vector<double> keys;
  try {
    builder_.enter_scope();
    const Writes writes = control_.writes_of(body);
    builder_.leave_block();
    for (const auto& [key, write] : writes) environment_.write(*write.cell, write.element, write.term);
    return;
  } catch (Diverges& diverges) {
    if (diverges.loop != nest.loop_of(nest_mark.space)) throw;
    keys = std::move(diverges.keys);
  }
  builder_.rewind(mark);
  nest.rewind(nest_mark);
  if (const Nest::Positions own = nest.positions(nest.space(), nest.loop_of(nest.space()))) {
    for (std::size_t t = 0; t < own->size(); ++t) keys[t] = keys[(*own)[t]];
    keys.resize(own->size());
  }
  // With nearly a group for each iteration, unrolling is quicker.
  if (2 * std::set(keys.begin(), keys.end()).size() > keys.size() + 2 * static_cast<std::size_t>(fewest_kept))
    throw Unfit();
  control_.partition(keys, [&](double /*key*/) { run_in_groups(body); });
}

}  // namespace hunch::bind
