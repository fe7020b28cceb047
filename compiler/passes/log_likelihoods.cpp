// The pass `report_log_likelihoods`.
#include <fmt/core.h>

#include "compiler/passes/passes.hpp"

namespace hunch::passes {

void report_log_likelihoods(Plan& plan) {
  for (const plan::Output& output : plan.outputs) {
    if (output.name == "log_lik" || output.name.starts_with("log_lik["))
      throw Fault(output.where, "'log_lik' is already the name of a result");
  }
  std::vector<plan::Instruction> measures;
  const std::size_t first = plan.outputs.size();
  std::ptrdiff_t count = 0;
  for (const plan::Instruction& item : plan.main.instructions) {
    const auto* score = item.as<plan::Score>();
    if (score == nullptr) {
      const plan::Instruction* hidden = plan::find(
          plan, {&item, 1}, [](const plan::Instruction& i) { return i.is<plan::Score, plan::Complete>(); });
      if (hidden == nullptr) continue;
      throw Fault(
          hidden->where,
          hidden->is<plan::Complete>()
              ? "an outcome that is partly missing has no pointwise log likelihood"
              : "an observation under a random branch, loop or recursion has no pointwise log likelihood");
    }
    const plan::Operand result = plan.add_register(1, item.count);
    measures.push_back({plan::Measure{score->distribution, ir::Measure::log_density}, item.count, result,
                        item.operands, item.where, item.origin});
    for (std::uint32_t e = 0; e < item.count; ++e, ++count) {
      const auto place = static_cast<std::size_t>(count + (score->delays ? (*score->delays)[e] : 0));
      plan.outputs.resize(std::max(plan.outputs.size(), first + place + 1));
      plan.outputs[first + place] = {
          fmt::format("log_lik[{}]", place + 1), {}, item.where, {result.reg, e, 1, 0}};
    }
  }
  if (count == 0) throw Fault({}, "the model has no observation, and so no pointwise log likelihood");
  plan.main.instructions.insert(plan.main.instructions.end(), measures.begin(), measures.end());
}

}  // namespace hunch::passes
