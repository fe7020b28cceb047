// Follows runs back through a block, and puts the drafts that are wanted into it.
#include "compiler/passes/drafts.hpp"

#include <array>
#include <bit>
#include <set>

namespace hunch::passes {

using plan::Instruction;
using plan::Operand;

namespace {

void move_to_new_registers(plan::Plan& plan, plan::Block& block) {
  std::map<plan::Register, plan::Register> moved;
  const auto move = [&](plan::Register& reg) {
    if (reg >= plan::evidence) return;
    const auto [entry, fresh] = moved.try_emplace(reg);
    if (fresh) entry->second = plan.add_register(plan.register_sizes[reg]).reg;
    reg = entry->second;
  };
  std::ranges::for_each(block.inputs, move);
  for (Instruction& instruction : block.instructions) {
    for (Operand& operand : instruction.operands) move(operand.reg);
    move(instruction.result.reg);
    for (plan::Block& inner : plan::blocks_of(instruction)) move_to_new_registers(plan, inner);
  }
  move(block.yield.reg);
}

}  // namespace

const Instruction* Drafts::source(Run run) const {
  const std::size_t found = run.reg >= first_draft ? ir::none : definitions_.of(run.reg, run.offset);
  const bool covers = found != ir::none && run.offset + run.width <= definitions_.end_of(found);
  return covers ? &block_.instructions[found] : nullptr;
}

Run Drafts::argument(const Instruction& source, Run run, std::size_t operand) {
  return run_of(source.operands[operand].from(run.offset - source.result.offset), run.width);
}

std::size_t Drafts::first_input() const {
  const std::span<const plan::Block> blocks = plan::blocks_of(std::as_const(*owner_));
  return 1 + (&block_ == blocks.data() ? 0 : blocks[0].inputs.size());
}

std::optional<std::size_t> Drafts::input_of(plan::Register reg) const {
  if (owner_ == nullptr || !owner_->is<plan::Branch, plan::Loop>()) return std::nullopt;
  const auto input = static_cast<std::size_t>(std::ranges::find(block_.inputs, reg) - block_.inputs.begin());
  const std::size_t carried = owner_->is<plan::Loop>() ? owner_->as<plan::Loop>()->carried : 0;
  if (input < carried || input == block_.inputs.size()) return std::nullopt;
  return first_input() + input;
}

/// The pieces that one instruction computes have it as their one source.
Move Drafts::joining(std::span<const Run> pieces) {
  Move move;
  std::map<Run, std::uint32_t> numbers;
  std::vector<Run> parts;  // with the number of the source in place of a register
  for (const Run piece : pieces) {
    const Instruction* from = source(piece);
    const Run whole =
        from != nullptr && !plan::is_site(*from) ? run_of(from->result, from->count) : run_of(piece, 1);
    const auto [entry, fresh] = numbers.try_emplace(whole, move.sources.size());
    if (fresh) move.sources.push_back(whole);
    parts.push_back({entry->second, piece.offset - whole.offset, piece.width, 0});
  }
  move.redo = [this, parts = std::move(parts), old = move.sources](std::span<const Run> others) {
    Instruction pack{plan::Pack{}, 1, {}, parts, {}};
    for (Operand& part : pack.operands) {
      const Run from = spread(others[part.reg], old[part.reg].width);
      part = {from.reg, from.offset + part.offset, part.width, 0};
      pack.result.width += part.width;
    }
    return pack.operands.size() == 1 ? pack.operands[0] : add(std::move(pack));
  };
  return move;
}

std::optional<Move> Drafts::move_of(Run run) {
  if (run.reg >= first_draft) return std::nullopt;
  const Instruction* from = source(run);
  if (const std::optional<std::size_t> input = from == nullptr ? input_of(run.reg) : std::nullopt) {
    const Run outside = run_of(owner_->operands[*input], owner_->count);
    const auto redo = [this, run, outside, own = *input - first_input()](std::span<const Run> others) {
      const Run all = add({.imported = outer_->spread(others[0], outside.width), .like_input = own}, 1);
      return Run{all.reg, run.offset, run.width, 0};
    };
    return Move{{outside}, true, redo};
  }
  if (from == nullptr) {
    std::vector<Run> pieces;
    for (std::uint32_t at = run.offset, end = run.offset + run.width; at < end; at += pieces.back().width) {
      const std::size_t found = definitions_.of(run.reg, at);
      if (found == ir::none) return std::nullopt;
      pieces.push_back({run.reg, at, std::min(definitions_.end_of(found), end) - at, 0});
    }
    return joining(pieces);
  }
  if (operation_of(*from) == stdlib::Operation::select) {
    const auto redo = [this, from, run](std::span<const Run> others) {
      return map(*from->as<plan::Map>()->function, {argument(*from, run, 0), others[0], others[1]});
    };
    return Move{{argument(*from, run, 1), argument(*from, run, 2)}, false, redo};
  }
  if (!from->is<plan::Pack, plan::Gather, plan::Scatter, plan::Branch>()) return std::nullopt;
  if (run != run_of(from->result, from->count)) return joining({&run, 1});
  if (from->is<plan::Branch>()) return std::nullopt;
  if (from->is<plan::Pack>()) return joining(from->operands);
  Move move;
  for (std::size_t p = 0; p < (from->is<plan::Gather>() ? 1U : 2U); ++p)
    move.sources.push_back(run_of(from->operands[p], from->count));
  move.redo = [this, from](std::span<const Run> others) {
    Instruction copy = *from;
    for (std::size_t p = 0; p < others.size(); ++p) {
      const Run other = spread(others[p], copy.operands[p].extent(copy.count));
      copy.operands[p].reg = other.reg;
      copy.operands[p].offset = other.offset;
    }
    return add(std::move(copy));
  };
  return move;
}

Run Drafts::canonical(Run run, int depth) {
  const Instruction* from = source(run);
  const bool is_pure =
      from != nullptr &&
      from->is<plan::Map, plan::Pack, plan::Gather, plan::Reduce, plan::MatrixProduct, plan::Measure>();
  if (run.reg != plan::constants && (!is_pure || depth > deepest)) return run;
  const Run whole = is_pure ? run_of(from->result, from->count) : run;
  auto found = canonical_.find(whole);
  if (found == canonical_.end()) {
    std::string key;
    const auto note = [&](const auto&... parts) {
      // NOLINTNEXTLINE(bugprone-sizeof-expression): a pointer counts by its address
      (key.append(reinterpret_cast<const char*>(&parts), sizeof(parts)), ...);
    };
    note(is_pure);
    for (const double value : known(run)) note(value);
    if (is_pure) {
      note(from->op.index(), from->count, from->result.width, plan::distribution_of(*from));
      if (const auto* op = from->as<plan::Map>()) note(op->function);
      if (const auto* op = from->as<plan::Reduce>()) note(op->reduction);
      if (const auto* op = from->as<plan::Measure>()) note(op->what);
      if (const auto* op = from->as<plan::MatrixProduct>()) note(op->inner, op->rows);
      if (const auto* op = from->as<plan::Gather>()) {
        for (const stdlib::Axis& axis : op->axes) note(axis.first, axis.extent);
      }
      for (const Operand& operand : from->operands)
        note(canonical(run_of(operand, from->count), depth + 1), operand.width);
    }
    found = canonical_.emplace(whole, alike_.try_emplace(std::move(key), whole).first->second).first;
  }
  return {found->second.reg, found->second.offset + run.offset - whole.offset, run.width, 0};
}

std::span<const double> Drafts::known(Run run) const {
  if (run.reg == plan::constants) return {plan_.values(run), run.width};
  if (!is_draft(run) || drafts_[run.reg - first_draft].values.empty()) return {};
  return std::span(drafts_[run.reg - first_draft].values).subspan(run.offset, run.width);
}

Run Drafts::add(Draft draft, std::uint32_t width) {
  drafts_.push_back(std::move(draft));
  return {first_draft + static_cast<plan::Register>(drafts_.size() - 1), 0, width, 0};
}

Run Drafts::add(Instruction instruction) {
  const std::uint32_t width = instruction.result.width * instruction.count;
  return add({.instruction = std::move(instruction)}, width);
}

Run Drafts::number(double value) {
  const auto [entry, fresh] = numbers_.try_emplace(std::bit_cast<std::uint64_t>(value));
  return fresh ? entry->second = add({.values = {value}}, 1) : entry->second;
}

Run Drafts::map(std::string_view function, std::initializer_list<Run> arguments) {
  return map(*stdlib::find_element_function(function, arguments.size()), arguments);
}

Run Drafts::map(const stdlib::ElementFunction& function, std::initializer_list<Run> arguments) {
  const auto [entry, fresh] = maps_.try_emplace({&function, arguments});
  if (!fresh) return entry->second;
  const std::uint32_t count = std::ranges::max(arguments, {}, &Run::width).width;
  if (std::ranges::none_of(arguments, [&](Run run) { return known(run).empty(); })) {
    std::vector<double> values(count);
    std::array<double, stdlib::ElementFunction::most_arguments> scalars{};
    for (std::uint32_t e = 0; e < count; ++e) {
      std::ranges::transform(arguments, scalars.begin(),
                             [&](Run run) { return known(run)[run.width > 1 ? e : 0]; });
      values[e] = function.scalar(scalars.data());
    }
    return entry->second = count == 1 ? number(values[0]) : add({.values = std::move(values)}, count);
  }
  Instruction made{plan::Map{&function}, count, {0, 0, 1, 1}, {}, {}};
  for (const Run run : arguments) made.operands.push_back({run.reg, run.offset, 1, run.width > 1 ? 1U : 0U});
  return entry->second = add(std::move(made));
}

Run Drafts::variant(const Instruction& source, Run run, const std::function<void(Instruction&)>& change) {
  Instruction part = part_of(source, run.offset - source.result.offset, run.width);
  change(part);
  return add(std::move(part));
}

Run Drafts::other_branch(const Instruction& branch, const std::function<Run(Drafts&, Run)>& change) {
  Instruction copy = branch;
  for (plan::Block& arm : plan::blocks_of(copy)) {
    move_to_new_registers(plan_, arm);
    Drafts inner(plan_, arm, this, &copy);
    inner.position = arm.instructions.size();
    arm.yield = inner.realise(inner.spread(change(inner, run_of(arm.yield, 1)), arm.yield.width));
    inner.finish();
  }
  return add(std::move(copy));
}

Run Drafts::spread(Run run, std::uint32_t width) {
  return run.width == width ? run : add(plan::copy_instruction({}, run, width, {}));
}

Operand Drafts::real(Operand operand) const {
  if (!is_draft(operand)) return operand;
  const Run all = *drafts_[operand.reg - first_draft].real;
  return {all.reg, all.offset + operand.offset, operand.width, operand.step};
}

Run Drafts::import(const Draft& draft) {
  const Run outside = outer_->realise(draft.imported);
  const Operand like = owner_->operands[first_input() + draft.like_input];
  owner_->operands.insert(
      owner_->operands.begin() + static_cast<std::ptrdiff_t>(first_input() + block_.inputs.size()),
      {outside.reg, outside.offset, like.width, like.step});
  const Operand input = plan_.add_register(like.width);
  block_.inputs.push_back(input.reg);
  return input;
}

/// A draft reads only earlier ones.
Run Drafts::realise(Run run) {
  std::set<std::size_t> wanted;
  for (std::vector<Operand> open{run}; !open.empty();) {
    const Operand next = open.back();
    open.pop_back();
    if (!is_draft(next)) continue;
    const Draft& draft = drafts_[next.reg - first_draft];
    if (!draft.real && wanted.insert(next.reg - first_draft).second && draft.instruction)
      open.insert(open.end(), draft.instruction->operands.begin(), draft.instruction->operands.end());
  }
  for (const std::size_t number : wanted) {
    Draft& draft = drafts_[number];
    if (!draft.instruction) {
      draft.real = draft.values.empty() ? import(draft) : plan_.add_constants(draft.values);
      continue;
    }
    Instruction& made = added_.emplace_back(position, std::move(*draft.instruction)).second;
    for (Operand& operand : made.operands) operand = real(operand);
    if (made.where.file == Span::nowhere)
      made.where = (position < block_.instructions.size() ? block_.instructions[position] : *owner_).where;
    draft.real = made.result = plan_.add_register(made.result.width, made.count);
  }
  return real(run);
}

void Drafts::finish() {
  if (added_.empty()) return;
  std::vector<Instruction> all;
  all.reserve(block_.instructions.size() + added_.size());
  auto next = added_.begin();
  for (std::size_t i = 0; i < block_.instructions.size(); ++i) {
    for (; next != added_.end() && next->first == i; ++next) all.push_back(std::move(next->second));
    all.push_back(std::move(block_.instructions[i]));
  }
  for (; next != added_.end(); ++next) all.push_back(std::move(next->second));
  block_.instructions = std::move(all);
}

}  // namespace hunch::passes
