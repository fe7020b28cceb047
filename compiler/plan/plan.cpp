// Searches of a plan, and questions about its instructions.
#include "compiler/plan/plan.hpp"

#include <set>

#include "stdlib/base/stop.hpp"

namespace hunch::plan {
namespace {

template <class B, class I>
std::span<B> inner_blocks(I& instruction) {
  if (auto* branch = std::get_if<Branch>(&instruction.op)) return branch->arms;
  if (auto* loop = std::get_if<Loop>(&instruction.op)) return {&loop->body, 1};
  if (auto* scan = std::get_if<Scan>(&instruction.op)) return {&scan->body, 1};
  return {};
}

void visit_from(Block& block, const std::function<void(Block&)>& visit) {
  for (Instruction& instruction : block.instructions) {
    for (Block& inner : blocks_of(instruction)) visit_from(inner, visit);
  }
  visit(block);
}

const Instruction* find_in(const Plan& plan, std::span<const Instruction> instructions, const Test& test,
                           std::set<std::size_t>& seen) {
  for (const Instruction& instruction : instructions) {
    Stoppable::count();
    if (test(instruction)) return &instruction;
    std::span<const Block> blocks = blocks_of(instruction);
    if (const auto* call = instruction.as<Call>(); call != nullptr && seen.insert(call->procedure).second)
      blocks = {&plan.procedures[call->procedure], 1};
    for (const Block& block : blocks) {
      if (const Instruction* found = find_in(plan, block.instructions, test, seen)) return found;
    }
  }
  return nullptr;
}

}  // namespace

Operand Plan::add_register(std::uint32_t width, std::uint32_t count) {
  register_sizes.push_back(width * count);
  return {static_cast<Register>(register_sizes.size() - 1), 0, width, width};
}

std::vector<std::size_t> Plan::register_starts() const {
  std::vector<std::size_t> starts{0};
  for (const std::uint32_t size : register_sizes) starts.push_back(starts.back() + size);
  return starts;
}

Operand Plan::add_constants(std::span<const double> values) {
  const Operand operand{plan::evidence, static_cast<std::uint32_t>(evidence.size()),
                        static_cast<std::uint32_t>(values.size()), 0};
  evidence.insert(evidence.end(), values.begin(), values.end());
  return operand;
}

Owners owners_of(const Bound& bound) {
  Owners owners;
  for (const auto& [name, symbol] : bound.symbols) {
    for (std::size_t i = 0; i < symbol.value.size(); ++i) {
      if (!symbol.value[i].is_register()) continue;
      auto& owner = owners[{symbol.value[i].reg(), symbol.value[i].element()}];
      if (owner.first == nullptr || symbol.variable < owner.first->variable) owner = {&symbol, i};
    }
  }
  return owners;
}

bool is_library_term(const Instruction& instruction) {
  return instruction.is<Draw, Complete, Score>() && !distribution_of(instruction)->signature().foreign;
}

const stdlib::Traits& traits_of(const Instruction& instruction) {
  static constexpr stdlib::Traits none;
  return instruction.is<Draw, Complete, Score>() ? distribution_of(instruction)->signature().traits : none;
}

std::vector<stdlib::Column> fixed_arguments(const Plan& plan, const Instruction& site,
                                            std::uint32_t element) {
  std::vector<stdlib::Column> columns;
  for (const Operand& operand : std::span(site.operands).subspan(site.is<Draw>() ? 0 : 1))
    columns.push_back({operand.is_fixed() ? plan.values(operand.from(element)) : &not_a_number, false,
                       operand.width, operand.is_fixed() ? 1U : 0U});
  return columns;
}

Interval fixed_support(const Plan& plan, const Instruction& site, std::uint32_t element) {
  const std::vector<stdlib::Column> columns = fixed_arguments(plan, site, element);
  return distribution_of(site)->support(stdlib::Arguments(columns));
}

std::span<Block> blocks_of(Instruction& instruction) { return inner_blocks<Block>(instruction); }
std::span<const Block> blocks_of(const Instruction& instruction) {
  return inner_blocks<const Block>(instruction);
}

void for_each_block(Plan& plan, const std::function<void(Block&)>& visit) {
  for (Block& procedure : plan.procedures) visit_from(procedure, visit);
  visit_from(plan.main, visit);
}

const Instruction* find(const Plan& plan, std::span<const Instruction> instructions, const Test& test) {
  std::set<std::size_t> seen;
  return find_in(plan, instructions, test, seen);
}

bool is_evidence(const Instruction& instruction) {
  if (const auto* score = instruction.as<Score>()) return score->of == Score::Of::observation;
  return instruction.is<Complete, Factor, Condition, Clamp, ScoreState>();
}

const stdlib::Distribution* distribution_of(const Instruction& instruction) {
  return std::visit(
      [](const auto& op) -> const stdlib::Distribution* {
        if constexpr (requires { op.distribution; })
          return op.distribution.get();
        else if constexpr (requires { op.table; })
          return op.table.get();
        else
          return nullptr;
      },
      instruction.op);
}

Instruction copy_instruction(Operand to, Operand from, std::uint32_t count, Span where) {
  static const stdlib::ElementFunction* const copy = stdlib::find_element_function("copy", 1);
  return {Map{copy},
          count,
          {to.reg, to.offset, 1, 1},
          {{from.reg, from.offset, 1, from.step == 0 && from.width == 1 ? 0U : 1U}},
          where};
}

}  // namespace hunch::plan
