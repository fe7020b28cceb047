// Spaces of iterations, the values that vary over them, and the replay of what was put off.
#include "compiler/bind/nest.hpp"

#include <algorithm>

#include "stdlib/base/stop.hpp"

namespace hunch::bind {

using Meant = Nest::Meaning::Kind;

Nest::Nest(Builder& builder) : builder_(builder), first_register_(builder.next_register()) {
  spaces_.push_back({0, 0, std::make_shared<std::vector<std::uint32_t>>(1, 0), true});
}

Nest::Positions Nest::positions(SpaceId inner, SpaceId outer) {
  if (inner == outer) return nullptr;
  HUNCH_ASSERT(inner > outer);
  const Space& own = spaces_[inner];
  if (own.parent == outer) return own.outer;
  Positions& found = positions_[{inner, outer}];
  if (found) return found;
  const Positions rest = positions(own.parent, outer);
  std::vector<std::uint32_t> all(own.outer->size());
  std::ranges::transform(*own.outer, all.begin(), [&](std::uint32_t t) { return (*rest)[t]; });
  return found = std::make_shared<std::vector<std::uint32_t>>(std::move(all));
}

void Nest::enter(std::vector<std::uint32_t> outer, bool is_loop) {
  // Each costs a copy of its part of the body, so with more, unrolling is no worse.
  constexpr std::size_t most_spaces = 4096;
  if (spaces_.size() > most_spaces) throw Unfit();
  spend(outer.size());
  const auto skips = [](std::uint32_t a, std::uint32_t b) { return b > a + 1; };
  const bool covers = outer.front() == 0 && outer.back() + 1 == size() &&
                      std::ranges::adjacent_find(outer, skips) == outer.end();
  const auto id = static_cast<SpaceId>(spaces_.size());
  spaces_.push_back({current_, is_loop ? id : loop_of(current_),
                     std::make_shared<std::vector<std::uint32_t>>(std::move(outer)), covers});
  current_ = id;
}

const Nest::Meaning& Nest::meaning(plan::Register reg) const {
  Stoppable::count();
  static const Meaning outside;
  return reg >= first_register_ && reg - first_register_ < meanings_.size() ? meanings_[reg - first_register_]
                                                                            : outside;
}

Nest::Meaning& Nest::define(plan::Register reg, Meant kind, SpaceId space) {
  meanings_.resize(std::max<std::size_t>(meanings_.size(), reg - first_register_ + 1));
  return meanings_[reg - first_register_] = {.kind = kind, .space = space};
}

void Nest::add_array(plan::Register reg) {
  const plan::Register array = builder_.reserve_register(0, builder_.facts(Term::of(reg, 0)));
  Meaning& own = meanings_[reg - first_register_];
  if (size(own.space) * own.width >= Term::most_elements) throw Unfit();
  own.twin = array;
  define(array, Meant::array, own.space).twin = reg;
}

void Nest::require_room(std::size_t width) const {
  const std::size_t terms = size() * width;
  if (terms >= Term::most_elements || bytes_ + terms * sizeof(double) > builder_.budget().memory)
    throw Unfit();
}

void Nest::spend(std::size_t terms) {
  builder_.budget().poll();
  bytes_ += terms * sizeof(double);
  require_room(0);
}

bool Nest::varies(const Value& value) const {
  return std::ranges::any_of(value.terms(), [&](Term term) { return varies(term); });
}

Column Nest::column(Term term, SpaceId space) {
  Column column;
  column.first_ = term;
  if (!varies(term)) return column;
  const Meaning& own = meaning(term.reg());
  HUNCH_ASSERT(own.kind != Meant::packed && own.kind != Meant::array);
  column.positions_ = positions(space, own.space);
  if (own.kind == Meant::listed) column.table_ = own.terms;
  column.first_ = Term::of(own.twin, term.element());
  column.stride_ = own.width;
  return column;
}

Value Nest::spread(const Value& value) {
  require_room(value.size());
  const std::size_t n = size();
  const std::size_t width = value.size();
  Shape shape = value.shape();
  shape.insert(shape.begin(), n);
  if (width == 1 && varies(value[0])) {
    const Meaning& own = meaning(value[0].reg());
    if (own.kind == Meant::listed && own.space == current_) return {shape, own.terms};
  }
  std::vector<Column> columns;
  for (const Term term : value.terms()) columns.push_back(column(term));
  std::vector<double> terms(n * width);
  for (std::size_t t = 0; t < n; ++t) {
    for (std::size_t k = 0; k < width; ++k) terms[t * width + k] = columns[k][t].raw();
  }
  return {shape, std::move(terms)};
}

Value Nest::collapse(const Value& rows) {
  const std::size_t n = size();
  Value value = Value::filled(plan::but_first_axes(rows.shape(), 1), 0);
  for (std::size_t k = 0, width = value.size(); k < width; ++k) {
    std::vector<double> terms(n);
    for (std::size_t t = 0; t < n; ++t) terms[t] = rows.data()[t * width + k];
    value.set(k, tabulate(std::move(terms)));
  }
  return value;
}

Term Nest::tabulate(std::vector<double> terms) {
  HUNCH_ASSERT(terms.size() == size());
  const Term first = terms[0];
  if (!varies(first) && std::ranges::all_of(terms, [&](Term term) { return term == first; })) return first;
  spend(terms.size());
  const Shape shape{terms.size()};
  auto table = std::make_shared<std::vector<double>>(std::move(terms));
  const Value all(shape, table);
  const plan::Register reg = builder_.reserve_register(1, builder_.facts(all));
  Meaning& own = define(reg, Meant::listed, current_);
  own.known = all.is_constant();
  own.terms = std::move(table);
  return Term::of(reg, 0);
}

Term Nest::promise(std::function<Term(std::size_t)> find) {
  spend(size());
  const plan::Register reg = builder_.reserve_register(1, {.random = true, .may_be_nan = true});
  const auto table = define(reg, Meant::promised, current_).terms =
      std::make_shared<std::vector<double>>(size());
  add_array(reg);
  defer(Phase::stores, [table, find = std::move(find)](std::size_t t) { (*table)[t] = find(t).raw(); });
  return Term::of(reg, 0);
}

Term Nest::kept(Term term) const {
  if (!varies(term)) return term;
  const Meaning& one = meaning(meaning(term.reg()).twin);
  return one.kind == Meant::promised ? Term((*one.terms)[term.element()]) : term;
}

Term Nest::uniform(Term term) {
  if (!varies(term) || !is_known(term)) return term;
  const Term here = collapse(spread(term))[0];
  if (here.is_constant()) return here;
  const Meaning& own = meaning(term.reg());
  const SpaceId loop = loop_of(own.space);
  const Positions places = positions(own.space, loop);
  std::vector<double> keys(size(loop), -infinity);
  for (std::size_t t = 0; t < own.terms->size(); ++t) keys[places ? (*places)[t] : t] = (*own.terms)[t];
  throw Diverges{loop, std::move(keys)};
}

std::vector<double> Nest::terms_of(Operand operand, std::uint32_t count) const {
  const std::uint32_t size = operand.extent(count);
  if (operand.is_fixed()) return {builder_.values(operand), builder_.values(operand) + size};
  const Meaning& own = meaning(operand.reg);
  std::vector<double> terms(size);
  for (std::uint32_t k = 0; k < size; ++k)
    terms[k] = own.kind == Meant::packed ? (*own.terms)[operand.offset + k]
                                         : Term::of(operand.reg, operand.offset + k).raw();
  return terms;
}

SpaceId Nest::space_for(const plan::Instruction& instruction) const {
  if (plan::is_term(instruction)) return current_;
  SpaceId needed = 0;
  for (const Operand& operand : instruction.operands) needed = std::max(needed, meaning(operand.reg).space);
  if (needed == 0 || instruction.is<plan::Pack>()) return needed;
  SpaceId space = current_;
  while (space != needed && spaces_[space].covers) space = spaces_[space].parent;
  return space;
}

void Nest::add(plan::Instruction instruction, SpaceId space, std::uint32_t loop_iteration) {
  const Operand result = instruction.result;
  if (instruction.is<plan::Pack>()) {
    auto all = std::make_shared<std::vector<double>>();
    for (const Operand& piece : instruction.operands)
      std::ranges::copy(terms_of(piece, 1), std::back_inserter(*all));
    define(result.reg, Meant::packed, space).terms = std::move(all);
    return;
  }
  const plan::Test cannot_be_spread = [](const plan::Instruction& i) {
    return i.is<plan::Clamp, plan::Propose>();
  };
  if (cannot_be_spread(instruction) ||
      (instruction.is<plan::Branch>() &&
       (builder_.holds(instruction, plan::is_site) || builder_.holds(instruction, cannot_be_spread))))
    throw Unfit();
  if (result.width > 0) {
    Meaning& own = define(result.reg, Meant::computed, space);
    own.width = result.extent(instruction.count);
    own.producer = static_cast<std::uint32_t>(body_.size());
    add_array(result.reg);
  }
  Pending& pending = body_.emplace_back(Pending{std::move(instruction), space, loop_iteration, nullptr});
  if (!pending.instruction.is<plan::Score>()) return;
  const std::size_t count = pending.instruction.count;
  require_room(count);
  pending.turns = std::make_shared<std::vector<std::int32_t>>(size() * count);
  defer(Phase::stores, [this, count, turns = pending.turns](std::size_t t) {
    for (std::size_t e = 0; e < count; ++e) (*turns)[t * count + e] = observations_++;
  });
}

void Nest::defer(SpaceId space, Phase phase, Action action) {
  const auto p = static_cast<std::size_t>(phase);
  Space& own = spaces_[space];
  own.actions.at(p).push_back(std::move(action));
  if (space == 0 || std::exchange(own.linked.at(p), true)) return;
  defer(own.parent, phase,
        [this, space, phase, outer = own.outer, next = std::size_t{0}](std::size_t t) mutable {
          while (next < outer->size() && (*outer)[next] == t) replay(space, phase, next++);
        });
}

void Nest::replay(SpaceId space, Phase phase, std::size_t iteration) {
  constexpr std::size_t between_polls = 4096;
  if (iteration % between_polls == between_polls - 1) builder_.budget().poll();
  for (const Action& action : spaces_[space].actions[static_cast<std::size_t>(phase)]) action(iteration);
}

Nest::Mark Nest::mark() const {
  const Space& own = spaces_[current_];
  return {current_, body_.size(), {own.actions[0].size(), own.actions[1].size()}};
}

void Nest::rewind(const Mark& mark) {
  current_ = mark.space;
  body_.erase(body_.begin() + static_cast<std::ptrdiff_t>(mark.instructions), body_.end());
  for (std::size_t p = 0; p < mark.actions.size(); ++p)
    spaces_[current_].actions.at(p).resize(mark.actions.at(p));
}

}  // namespace hunch::bind
