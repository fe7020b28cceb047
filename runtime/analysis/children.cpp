// Questions about whole slices of terms, from the answers for their elements.
#include "runtime/analysis/children.hpp"

#include <algorithm>

namespace hunch::analysis {
bool has_only_children(Dependence& dependence, const std::function<bool(const Slice&)>& fits) {
  return std::ranges::all_of(dependence.terms, [&](const Slice& slice) {
    if (slice.instruction != dependence.sites[0].instruction) return fits(slice);
    const plan::Instruction& own = dependence.graph.instruction(slice.instruction);
    return own.is<plan::Draw>() && std::ranges::none_of(own.operands, [&](plan::Operand argument) {
             return link_over(dependence, argument, slice).depends();
           });
  });
}

Link link_over(Dependence& dependence, plan::Operand operand, Slice slice) {
  Link all;
  for (std::uint32_t e = slice.first; e < slice.first + (operand.step == 0 ? 1 : slice.count); ++e) {
    const Link link = dependence.link(operand.from(e));
    all.outside = all.outside || link.outside;
    if (!link.depends()) continue;
    all.forms &= link.forms & (all.depends() && all.exponent != link.exponent ? ~Link::power : 0xff);
    all.exponent = link.exponent;
    all.reach = Dependence::wide;
  }
  return all;
}

Link sole_parameter(Dependence& dependence, Slice child, std::size_t position) {
  const plan::Instruction& term = dependence.graph.instruction(child.instruction);
  const std::span<const plan::Operand> arguments = arguments_of(term);
  bool alone = !link_over(dependence, outcome_of(term), child).depends();
  for (std::size_t p = 0; p < arguments.size(); ++p)
    alone = alone && (p == position || !link_over(dependence, arguments[p], child).depends());
  return alone ? link_over(dependence, arguments[position], child) : Link{.forms = 0};
}

bool is_gaussian(Dependence& dependence, Slice term) {
  const plan::Instruction& instruction = dependence.graph.instruction(term.instruction);
  const stdlib::Traits& traits = traits_of(instruction);
  const bool of_log = traits.kernel == stdlib::Kernel::lognormal;
  if (!traits.is_normal() && !of_log) return false;
  const Link outcome = link_over(dependence, outcome_of(instruction), term);
  return outcome.is(Link::affine) && !(outcome.depends() && of_log) &&
         link_over(dependence, arguments_of(instruction)[0], term).is(Link::affine) &&
         !link_over(dependence, arguments_of(instruction)[1], term).depends();
}

}  // namespace hunch::analysis
