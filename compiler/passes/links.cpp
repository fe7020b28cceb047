#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"
#include "stdlib/distributions/family.hpp"

namespace hunch::passes {
namespace {

bool stabilise(plan::Instruction& site, const Definitions& definitions) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 3> links{
      {{"bernoulli", "inv_logit"}, {"binomial", "inv_logit"}, {"poisson", "exp"}}};
  auto* draw = std::get_if<plan::Draw>(&site.op);
  auto* score = std::get_if<plan::Score>(&site.op);
  if (draw == nullptr && score == nullptr) return false;
  stdlib::DistributionPtr& distribution = draw != nullptr ? draw->distribution : score->distribution;
  for (const auto& [name, link] : links) {
    if (distribution->signature().name != name ||
        distribution != stdlib::find_family(name)->forms[0].distribution)
      continue;
    plan::Operand& argument = site.operands.back();
    const plan::Instruction* source = definitions.as<plan::Map>(argument);
    if (source == nullptr || source->as<plan::Map>()->function->name != link) return false;
    const std::uint32_t first = argument.offset - source->result.offset;
    if (first + argument.extent(site.count) > source->count) return false;
    const bool shared = argument.step == 0;
    argument = source->operands[0].from(first);
    if (shared) argument.step = 0;
    distribution = stdlib::find_family(name)->forms[1].distribution;
    return true;
  }
  return false;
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
