// The passes `replicate_clamped` and `report_for_plots`, which add outputs.
#include <set>

#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"

namespace hunch::passes {

void replicate_clamped(Plan& plan) {
  const ir::Program& program = *plan.bound->program;
  const auto owners = plan::owners_of(*plan.bound);
  std::vector<plan::Instruction>& instructions = plan.main.instructions;
  std::vector<plan::Instruction> draws;
  const Definitions definitions(instructions);
  std::map<std::pair<const plan::Instruction*, std::uint32_t>, plan::Operand> replicates;
  std::set<std::string> names;
  for (const plan::Instruction& clamp : instructions) {
    const plan::Instruction* site =
        clamp.is<plan::Clamp>() ? definitions.as<plan::Draw>(clamp.operands[0]) : nullptr;
    const auto owner =
        site != nullptr ? owners.find({clamp.operands[0].reg, clamp.operands[0].offset}) : owners.end();
    if (owner == owners.end()) continue;
    const std::uint32_t scalar = clamp.operands[0].offset - site->result.offset;
    const auto [entry, fresh] = replicates.try_emplace({site, scalar / site->result.width});
    if (fresh)
      draws.emplace_back(part_of(*site, entry->first.second, 1)).result = entry->second =
          plan.add_register(site->result.width);
    const auto [symbol, element] = owner->second;
    const plan::Output output{
        plan::replicate_name(ir::element_name(program, symbol->variable, symbol->value.shape(), element)),
        program.variables[symbol->variable].type.with_rank(0),
        site->where,
        {entry->second.reg, scalar % site->result.width, 1, 0},
        std::nullopt,
        false,
        clamp.operands[1].is_fixed() ? std::optional(clamp.operands[1]) : std::nullopt};
    if (names.insert(output.name).second) plan.outputs.push_back(output);
  }
  instructions.insert(instructions.end(), draws.begin(), draws.end());
}

void report_for_plots(Plan& plan) {
  constexpr std::size_t most_replicates = 200;
  constexpr std::size_t longest_vector = 1000;
  std::erase_if(plan.outputs, [](const plan::Output& output) { return !output.observed; });
  const std::size_t count = plan.outputs.size();
  for (std::size_t i = 1; i < most_replicates && count > most_replicates; ++i)
    plan.outputs[i] = plan.outputs[i * count / most_replicates];
  plan.outputs.resize(std::min(count, most_replicates));
  const ir::Program& program = *plan.bound->program;
  for (const auto& [name, symbol] : plan.bound->symbols) {
    const ir::Variable& variable = program.variables[symbol.variable];
    const plan::Value& value = symbol.value;
    if (variable.type.kind == Kind::real || variable.type.rank != 1 || value.size() < 3 ||
        value.first_hole() < value.size() || (variable.role != ir::Variable::Role::random && !variable.drawn))
      continue;
    for (std::size_t i = 0; i < std::min(value.size(), longest_vector); ++i) {
      const plan::Operand element = value[i].is_register()
                                        ? plan::Operand{value[i].reg(), value[i].element(), 1, 0}
                                        : plan.add_constants(std::array{value[i].raw()});
      plan.outputs.push_back({ir::element_name(program, symbol.variable, value.shape(), i),
                              variable.type.with_rank(0), variable.where, element});
    }
  }
}

}  // namespace hunch::passes
