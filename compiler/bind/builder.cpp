// Registers, constants and blocks of the plan that is being built.
#include "compiler/bind/builder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/bind/nest.hpp"

namespace hunch::bind {
namespace {

/// In scalar operations. Beyond this, sorting the lanes into two branches is cheaper than running both.
constexpr std::size_t most_speculation = 48;

std::uint32_t narrow(std::size_t n) { return static_cast<std::uint32_t>(n); }

}  // namespace

Facts& Facts::operator|=(Facts other) {
  random = random || other.random;
  may_be_nan = may_be_nan || other.may_be_nan;
  may_be_undefined = may_be_undefined || other.may_be_undefined;
  return *this;
}

Builder::Builder(plan::Plan& plan, plan::Bound& bound, const Budget& budget)
    : plan_(plan), bound_(bound), budget_(budget), doubts_(&bound.doubts) {
  enter_scope();
}

void Builder::continue_from(const Builder& caller) {
  where_ = caller.where_;
  nesting_ = caller.nesting_;
  doubts_ = caller.doubts_;
}

Facts Builder::facts(Term term) const {
  if (term.is_register()) return facts_[term.reg()];
  return {.may_be_nan = std::isnan(term.raw()), .may_be_undefined = term.is_hole()};
}

Facts Builder::facts(const Value& value) const {
  Facts all;
  for (const Term term : value.terms()) all |= facts(term);
  return all;
}

Facts Builder::facts(Operand operand) const {
  if (!operand.is_fixed()) return facts_[operand.reg];
  const bool has_nan = !simd::all_within(values(operand), operand.width, -infinity, infinity);
  return {.may_be_nan = has_nan, .may_be_undefined = has_nan};
}

void Builder::require_room(const Shape& shape) const {
  const std::size_t size =
      std::max(size_of(shape), shape.empty() ? 0 : *std::max_element(shape.begin(), shape.end()));
  if (size >= Term::most_elements)
    throw Fault(where_, fmt::format("an array of shape {} is too large: the limit is 2^27 elements",
                                    to_string(shape)));
  if (size * sizeof(double) > budget_.memory) throw budget_.too_much_memory(where_);
  Stoppable::count(size);  // all work on an array asks for its room first
}

void Builder::spend(std::size_t bytes) {
  Stoppable::count();
  bytes_ += bytes;
  if (bytes_ > budget_.memory || bound_.constants.size() >= std::size_t{1} << 31U)
    throw budget_.too_much_memory(where_);
}

Operand Builder::intern(std::span<const double> terms) {
  spend(terms.size_bytes());
  const Operand operand{plan::constants, narrow(bound_.constants.size()), narrow(terms.size()), 0};
  bound_.constants.insert(bound_.constants.end(), terms.begin(), terms.end());
  std::replace_if(
      bound_.constants.begin() + operand.offset, bound_.constants.end(),
      [](Term term) { return term.is_hole(); }, not_a_number);
  return operand;
}

const double* Builder::values(Operand operand) const {
  HUNCH_ASSERT(operand.reg == plan::constants);
  return bound_.constants.data() + operand.offset;
}

std::vector<Operand> Builder::pieces(const Value& value) {
  std::vector<Operand> runs;
  for (std::size_t start = 0, end = 0; start < value.size(); start = end) {
    const Term first = value[start];
    const auto continues = [&](std::size_t i) {
      return first.is_register() ? value[i] == Term::of(first.reg(), first.element() + i - start)
                                 : !value[i].is_register();
    };
    for (end = start + 1; end < value.size() && continues(end);) ++end;
    runs.push_back(first.is_register() ? Operand{first.reg(), first.element(), narrow(end - start), 0}
                                       : intern(value.terms().subspan(start, end - start)));
  }
  return runs;
}

Operand Builder::packed(const Value& value) {
  std::vector<Operand> runs = pieces(value);
  if (runs.size() == 1) return runs.front();
  const Operand result = add_register(value.size(), 1, facts(value));
  append({plan::Pack{}, 1, result, std::move(runs), where_});
  return {result.reg, 0, result.width, 0};
}

Operand Builder::operand(const Value& value) {
  if (value.size() <= 1)
    return value.has_registers() ? Operand{value[0].reg(), value[0].element(), 1, 0} : intern(value.terms());
  // An array that a loop reads in every iteration is stored, or packed, once.
  const std::pair key(value.data(), value.size());
  for (const Cache* cache : {&interned_arrays_, &open_.back().packs}) {
    if (const auto found = cache->find(key); found != cache->end()) return found->second.operand;
  }
  const Operand whole = packed(value);
  (whole.is_fixed() ? interned_arrays_ : open_.back().packs).emplace(key, Cached{value, whole});
  return whole;
}

Operand Builder::operand(const Value& value, const Shape& shape, std::size_t part_rank) {
  const Shape part = plan::last_axes(value.shape(), part_rank);
  const std::size_t width = size_of(part);
  if (value.size() == width) return operand(value);
  Shape full = shape;
  full.insert(full.end(), part.begin(), part.end());
  require_room(full);
  const Operand whole = operand(value.broadcast(full));
  return {whole.reg, whole.offset, narrow(width), narrow(width)};
}

Operand Builder::add_register(std::size_t width, std::size_t count, Facts facts) {
  if (facts_.size() >= Term::most_registers)
    throw Fault(where_, "the model is too large: it has more than 2^24 operations",
                "array expressions take fewer than loops");
  spend(width * count * sizeof(double));
  HUNCH_ASSERT(facts_.size() == plan_.register_sizes.size());
  facts_.push_back(facts);
  return plan_.add_register(narrow(width), narrow(count));
}

void Builder::resize_register(plan::Register reg, std::size_t size) {
  spend(size * sizeof(double));
  plan_.register_sizes[reg] = narrow(size);
}

void Builder::record(Iteration& inner, const Iteration& outer) {
  std::vector<plan::Iteration>& records = bound_.iterations;
  inner.id = narrow(records.size() + 1);
  if (inner.space == 0) return records.push_back({outer.id, inner.variable, inner.value.raw()});
  spend(nest_->size(inner.space) * sizeof(plan::Iteration));
  const Nest::Positions positions = nest_->positions(inner.space, outer.space);
  const Column values = nest_->column(inner.value, inner.space);
  for (std::uint32_t t = 0; t < nest_->size(inner.space); ++t) {
    const std::uint32_t id = outer.id == 0 ? 0 : outer.id + (positions ? (*positions)[t] : t);
    records.push_back(inner.variable == ir::none ? records[id - 1]
                                                 : plan::Iteration{id, inner.variable, values[t].raw()});
  }
}

std::uint32_t Builder::current_iteration(std::optional<SpaceId> space) {
  Iteration outer{ir::none, 0, 0};
  for (auto inner = iterations_.begin(); inner != iterations_.end() && (!space || inner->space <= *space);
       ++inner) {
    const bool is_next_named = inner + 1 != iterations_.end() && inner[1].space == inner->space;
    if (inner->variable == ir::none && is_next_named) continue;
    if (inner->id == 0 && (inner->variable != ir::none || outer.id != 0)) record(*inner, outer);
    outer = *inner;
  }
  return outer.id;
}

void Builder::enter_iteration(ir::VariableId variable, Term value) {
  iterations_.push_back({variable, value, nest_ != nullptr ? nest_->space() : 0});
}

void Builder::leave_iteration() {
  HUNCH_ASSERT(!iterations_.empty());
  iterations_.pop_back();
}

std::string Builder::describe_iterations() {
  const plan::Origin origin{current_iteration()};
  return plan::describe(origin, bound_.iterations, program());
}

Builder::Mark Builder::mark() const {
  return {depth(),
          open_[0].draft.block.instructions.size(),
          facts_.size(),
          iterations_.size(),
          bound_.iterations.size(),
          instruction_count_,
          evidence_count_,
          bytes_};
}

void Builder::rewind(const Mark& mark) {
  while (depth() > mark.depth) open_.pop_back();
  auto& instructions = open_[0].draft.block.instructions;
  instructions.erase(instructions.begin() + static_cast<std::ptrdiff_t>(mark.instructions),
                     instructions.end());
  std::ranges::fill(std::span(plan_.register_sizes).subspan(mark.registers), 0);
  iterations_.resize(mark.iterations);
  bound_.iterations.resize(mark.records);
  for (Iteration& iteration : iterations_) iteration.id = iteration.id > mark.records ? 0 : iteration.id;
  instruction_count_ = mark.instruction_count;
  evidence_count_ = mark.evidence_count;
  bytes_ = mark.bytes;
  next_element_ = 0;
}

void Builder::append(plan::Instruction instruction) {
  if (instruction.count == 0) return;
  const bool is_placed = nest_ != nullptr && !under_chance();
  const SpaceId space = is_placed ? nest_->space_for(instruction) : nest_ != nullptr ? nest_->space() : 0;
  const std::uint32_t first = std::max(std::exchange(next_element_, 0), instruction.count > 1 ? 1U : 0U);
  instruction.origin = space == 0 ? plan::Origin{current_iteration(), first}
                                  : plan::Origin{current_iteration(space), first, instruction.count};
  if (!is_placed) return push(std::move(instruction));
  if (space == 0) return push(std::move(instruction), open_.front());
  spend(2 * sizeof(instruction));
  ++instruction_count_;
  nest_->add(std::move(instruction), space, current_iteration(nest_->loop_of(space)));
}

void Builder::push(plan::Instruction instruction, Open& open) {
  spend(2 * sizeof(instruction) + instruction.operands.size() * sizeof(Operand));
  ++instruction_count_;
  evidence_count_ += plan::is_evidence(instruction) ? 1 : 0;
  open.draft.block.instructions.push_back(std::move(instruction));
}

Value Builder::emit(plan::Instruction instruction, Shape shape, Facts facts) {
  require_room(shape);
  const std::size_t size = size_of(shape);
  HUNCH_ASSERT(size == 0 || (instruction.count > 0 && size % instruction.count == 0));
  if (size > 0) instruction.result = add_register(size / instruction.count, instruction.count, facts);
  const plan::Register result = instruction.result.reg;
  if (size > 0 || plan::is_control(instruction)) append(std::move(instruction));
  return Value::of_register(result, std::move(shape));
}

void Builder::enter_block() { open_.push_back({{{}, next_register()}, {}, true}); }
void Builder::enter_scope() { open_.push_back({{{}, next_register()}, {}, false}); }

void Builder::enter_space(std::vector<std::uint32_t> outer, bool is_loop) {
  nest_->enter(std::move(outer), is_loop);
  enter_iteration(ir::none, 0);
  enter_scope();
}

void Builder::leave_space() {
  leave_block();
  leave_iteration();
  nest_->leave();
}

bool Builder::is_known(const Value& value) const {
  return nest_ == nullptr
             ? value.is_constant()
             : std::ranges::all_of(value.terms(), [&](Term term) { return nest_->is_known(term); });
}

bool Builder::varies(const Value& value) const { return nest_ != nullptr && nest_->varies(value); }

bool Builder::is_local(plan::Register reg) const {
  return under_chance() && reg >= std::ranges::find(open_, true, &Open::is_random)->draft.first_register &&
         !varies(Term::of(reg, 0));
}

Term Builder::uniform(Term term) const { return nest_ != nullptr ? nest_->uniform(term) : term; }

Value Builder::add_input(const Shape& shape, Facts facts) {
  const plan::Register input = add_register(size_of(shape), 1, facts).reg;
  open_.back().draft.block.inputs.push_back(input);
  return Value::of_register(input, shape);
}

Builder::Draft Builder::leave_block() {
  HUNCH_ASSERT(!open_.empty());
  Draft draft = std::move(open_.back().draft);
  open_.pop_back();
  return draft;
}

std::vector<Operand> Builder::close(Draft& draft, const Value& yield) {
  plan::Block& block = draft.block;
  // Always a fresh register, so that a loop can copy it to its inputs in any order.
  if (yield.size() > 0) {
    block.yield = add_register(yield.size(), 1, {});
    block.instructions.push_back({plan::Pack{}, 1, block.yield, pieces(yield), where_});
  }
  std::vector<Operand> outer;
  std::map<Operand, plan::Register> captured;
  for (plan::Instruction& instruction : block.instructions) {
    for (Operand& operand : instruction.operands) {
      if (operand.is_fixed() || (operand.reg >= draft.first_register && !varies(Term::of(operand.reg, 0))))
        continue;
      const Operand run{operand.reg, operand.offset, operand.extent(instruction.count), 0};
      const auto [entry, fresh] = captured.try_emplace(run);
      if (fresh) {
        entry->second = add_register(run.width, 1, {}).reg;
        block.inputs.push_back(entry->second);
        outer.push_back(run);
      }
      operand.reg = entry->second;
      operand.offset = 0;
    }
  }
  return outer;
}

bool Builder::harmless(const Draft& draft) {
  std::size_t work = 0;
  for (const plan::Instruction& instruction : draft.block.instructions) {
    const auto* map = instruction.as<plan::Map>();
    if (!instruction.is<plan::Pack>() && (map == nullptr || map->guard != plan::Map::Guard::none))
      return false;
    work += instruction.result.extent(instruction.count);
  }
  return work <= most_speculation;
}

void Builder::splice(Draft draft) {
  HUNCH_ASSERT(draft.block.inputs.empty());
  for (plan::Instruction& instruction : draft.block.instructions) {
    if (nest_ != nullptr && !under_chance())
      append(std::move(instruction));
    else
      open_.back().draft.block.instructions.push_back(std::move(instruction));
  }
}

void Builder::abandon_statement() {
  while (depth() > 0) leave_block();
  iterations_.clear();
}

}  // namespace hunch::bind
