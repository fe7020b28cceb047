// The pass `tabulate`: a look-up and a draw become one conditional probability table.
#include <cmath>
#include <tuple>

#include "compiler/passes/definitions.hpp"
#include "compiler/passes/passes.hpp"

namespace hunch::passes {
namespace {

using plan::Instruction;
using plan::Operand;
using stdlib::Axis;

class Tabulator {
 public:
  explicit Tabulator(const Plan& plan) : plan_(plan) {}

  void rewrite(Instruction& site, const Definitions& definitions) {
    auto* draw = std::get_if<plan::Draw>(&site.op);
    auto* score = std::get_if<plan::Score>(&site.op);
    if (draw == nullptr && score == nullptr) return;
    stdlib::DistributionPtr& distribution = draw != nullptr ? draw->distribution : score->distribution;
    if (!distribution->signature().traits.tabular) return;

    const Operand argument = site.operands.back();
    Operand rows = argument;
    std::vector<Axis> axes;
    std::vector<Operand> parents;
    if (const Instruction* gather = definitions.as<plan::Gather>(argument)) {
      if (gather->result.width != argument.width || argument.offset % argument.width != 0) return;
      rows = gather->operands[0];
      if (rows.extent(gather->count) != rows.width) return;
      axes = gather->as<plan::Gather>()->axes;
      for (std::size_t i = 1; i < gather->operands.size(); ++i) {
        Operand& parent = parents.emplace_back(gather->operands[i].from(argument.offset / argument.width));
        if (argument.step == 0) parent.step = 0;
      }
    } else if (argument.step != 0 && site.count > 1) {
      return;
    }
    if (rows.reg != plan::constants) return;
    const auto [entry, fresh] = tables_.try_emplace({distribution.get(), rows, axes});
    if (fresh) entry->second = build(*distribution, rows, argument.width, axes);
    if (!entry->second) return;
    distribution = entry->second;
    site.operands.pop_back();
    site.operands.insert(site.operands.end(), parents.begin(), parents.end());
  }

 private:
  /// Nothing if a row is invalid: that is a fault only for a run that reaches it.
  stdlib::DistributionPtr build(const stdlib::Distribution& distribution, Operand rows, std::uint32_t width,
                                const std::vector<Axis>& axes) const {
    const bool is_bool = distribution.signature().outcome == Kind::boolean;
    const Axis states = is_bool ? Axis{0, 2} : Axis{1, width};
    std::vector<double> probabilities;
    for (std::uint32_t start = 0; start < rows.width; start += width) {
      const stdlib::Column row{plan_.values(rows) + start, false, width};
      const stdlib::Arguments arguments({&row, 1});
      if (!distribution.valid(arguments, 1)) return nullptr;
      for (std::size_t k = 0; k < states.extent; ++k) {
        const double log_p = distribution.log_density_at(static_cast<double>(states.first + k), arguments);
        if (is_bool && log_p < -700 && log_p > -infinity) return nullptr;  // a table would round it to 0
        probabilities.push_back(std::exp(log_p));
      }
    }
    return probabilities.empty()
               ? nullptr
               : std::make_shared<stdlib::Table>(distribution.signature(), axes, states, probabilities);
  }

  const Plan& plan_;
  std::map<std::tuple<const stdlib::Distribution*, Operand, std::vector<Axis>>, stdlib::DistributionPtr>
      tables_;
};

}  // namespace

void tabulate(Plan& plan) {
  Tabulator tabulator(plan);
  for_each_block(plan, [&](plan::Block& block) {
    const Definitions definitions(block.instructions);
    for (Instruction& instruction : block.instructions) tabulator.rewrite(instruction, definitions);
  });
}

}  // namespace hunch::passes
