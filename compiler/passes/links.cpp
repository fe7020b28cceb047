// The pass `stabilise_links`: a distribution takes its parameter on the scale of its link function.
#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"

namespace hunch::passes {
namespace {

bool stabilise(plan::Instruction& site, const Definitions& definitions) {
  auto* draw = std::get_if<plan::Draw>(&site.op);
  auto* score = std::get_if<plan::Score>(&site.op);
  if (draw == nullptr && score == nullptr) return false;
  stdlib::DistributionPtr& distribution = draw != nullptr ? draw->distribution : score->distribution;
  const std::optional<stdlib::LinkedForm> linked = distribution->signature().traits.linked;
  if (!linked) return false;
  const stdlib::Operation inverse =
      linked->link == stdlib::LinkedForm::Link::logit ? stdlib::Operation::inv_logit : stdlib::Operation::exp;
  plan::Operand& argument = site.operands.back();
  const plan::Instruction* source = definitions.as<plan::Map>(argument);
  if (source == nullptr || operation_of(*source) != inverse) return false;
  const std::uint32_t first = argument.offset - source->result.offset;
  if (first + argument.extent(site.count) > source->count) return false;
  const bool shared = argument.step == 0;
  argument = source->operands[0].from(first);
  if (shared) argument.step = 0;
  distribution = linked->distribution();
  return true;
}

}  // namespace

std::size_t stabilise_links(Plan& plan) {
  std::size_t changed = 0;
  for_each_block(plan, [&](plan::Block& block) {
    const Definitions definitions(block.instructions);
    for (plan::Instruction& instruction : block.instructions)
      changed += stabilise(instruction, definitions) ? 1 : 0;
  });
  return changed;
}

}  // namespace hunch::passes
