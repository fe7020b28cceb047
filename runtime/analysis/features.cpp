// Which instructions evidence depends on, without a graph.
#include "runtime/analysis/features.hpp"

#include <algorithm>

namespace hunch::analysis {

std::vector<bool> surely_before_evidence(const plan::Plan& plan) {
  const std::vector<std::size_t> starts = plan.register_starts();
  std::string needed(starts.back(), 0);
  const auto cells = [&](plan::Operand operand, std::uint32_t count) {
    return operand.is_fixed() || operand.width == 0
               ? std::span<char>()
               : std::span(needed).subspan(starts[operand.reg] + operand.offset, operand.extent(count));
  };
  std::vector<bool> before(plan.main.instructions.size());
  for (std::size_t i = before.size(); i-- > 0;) {
    const plan::Instruction& instruction = plan.main.instructions[i];
    const std::span<char> result = cells(instruction.result, instruction.count);
    before[i] =
        !result.empty() && std::string_view(result.data(), result.size()).find('\0') == std::string::npos;
    if (!before[i] && !plan::is_evidence(instruction)) continue;
    for (const plan::Operand& operand : instruction.operands)
      std::ranges::fill(cells(operand, instruction.count), 1);
  }
  return before;
}

}  // namespace hunch::analysis
