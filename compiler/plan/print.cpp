// A plan as text, for `explain`.
#include <fmt/format.h>

#include <array>

#include "compiler/plan/plan.hpp"
#include "stdlib/base/overloaded.hpp"

namespace hunch::plan {
namespace {

constexpr std::size_t most_instructions = 60;
constexpr std::size_t most_operands = 6;

std::string operation(const Instruction& instruction) {
  const stdlib::Distribution* distribution = distribution_of(instruction);
  const bool tabulated = dynamic_cast<const stdlib::Table*>(distribution) != nullptr;
  const std::string law = tabulated ? "table" : distribution != nullptr ? distribution->signature().name : "";
  using Text = std::string;
  return std::visit(
      Overloaded{
          [](const Map& op) { return Text(op.function->name); },
          [](const Reduce& op) { return Text(op.reduction->name); },
          [](const Apply& op) { return Text(op.function->name); },
          [](const MatrixProduct&) { return Text("@"); },
          [](const Foreign& op) { return op.function->name; },
          [](const Pack&) { return Text("pack"); },
          [](const Pick&) { return Text("pick"); },
          [](const Gather&) { return Text("gather"); },
          [](const Scatter&) { return Text("scatter"); },
          [](const Require&) { return Text("check"); },
          [](const Expect& op) { return Text(op.defined ? "check defined" : "check undefined"); },
          [](const Fail&) { return Text("fail"); },
          [&](const Draw& op) { return fmt::format("draw {} from {}", op.name, law); },
          [&](const Complete& op) { return fmt::format("complete {} from {}", op.name, law); },
          [&](const Score& op) { return (op.of == Score::Of::proposal ? "divide by " : "weigh by ") + law; },
          [&](const Measure& op) {
            return std::array{"log_density of ", "cdf of ", "quantile of ", "log_cdf of ",
                              "log_ccdf of "}[static_cast<std::size_t>(op.what)] +
                   law;
          },
          [](const Factor&) { return Text("factor"); },
          [](const Condition&) { return Text("condition"); },
          [](const Branch&) { return Text("branch"); },
          [](const Loop&) { return Text("loop"); },
          [](const Call& op) { return fmt::format("call procedure {}", op.procedure); },
          [](const Scan& op) { return fmt::format("scan {} steps", op.steps); },
          [](const Clamp&) { return Text("clamp"); },
          [&](const Propose& op) {
            return (op.use == Propose::For::importance ? "propose " : "move by ") + law;
          },
          [](const ToState&) { return Text("to state"); },
          [](const FromState&) { return Text("from state"); },
          [](const DrawState&) { return Text("draw state from table"); },
          [](const ScoreState&) { return Text("weigh state by table"); }},
      instruction.op);
}

class Printer {
 public:
  explicit Printer(const Plan& plan) : plan_(plan) {}

  std::string print() && {
    for (std::size_t p = 0; p < plan_.procedures.size(); ++p) {
      line(1, fmt::format("procedure {}", p));
      print(plan_.procedures[p], 2);
    }
    print(plan_.main, 1);
    return std::move(text_);
  }

 private:
  void line(std::size_t depth, const std::string& content) {
    text_ += std::string(2 * depth, ' ') + content + "\n";
  }

  std::string text(Operand operand, std::uint32_t count) const {
    const std::uint32_t extent = operand.extent(count);
    if (operand.is_fixed())
      return extent == 1 ? fmt::format("{}", *plan_.values(operand)) : fmt::format("<{} constants>", extent);
    if (extent == plan_.register_sizes[operand.reg])
      return fmt::format(extent == 1 ? fmt::runtime("r{}") : fmt::runtime("r{}<{}>"), operand.reg, extent);
    return fmt::format(extent == 1 ? fmt::runtime("r{}[{}]") : fmt::runtime("r{}[{}..{}]"), operand.reg,
                       operand.offset + 1, operand.offset + extent);
  }

  void print(const Block& block, std::size_t depth) {
    if (!block.inputs.empty()) line(depth, fmt::format("with r{}", fmt::join(block.inputs, ", r")));
    for (std::size_t i = 0; i < std::min(block.instructions.size(), most_instructions); ++i) {
      const Instruction& instruction = block.instructions[i];
      std::vector<std::string> operands;
      for (const Operand& operand : instruction.operands) {
        if (operands.size() <= most_operands)
          operands.push_back(operands.size() < most_operands ? text(operand, instruction.count) : "…");
      }
      const std::string result =
          instruction.result.width > 0 ? text(instruction.result, instruction.count) + " = " : "";
      line(depth, fmt::format("{}{}({})", result, operation(instruction), fmt::join(operands, ", ")));
      for (const Block& inner : blocks_of(instruction)) {
        if (&inner != blocks_of(instruction).data()) line(depth, "else");
        print(inner, depth + 1);
      }
    }
    if (block.instructions.size() > most_instructions)
      line(depth, fmt::format("… and {} more", block.instructions.size() - most_instructions));
    if (block.yield.width > 0) line(depth, "yield " + text(block.yield, 1));
  }

  const Plan& plan_;
  std::string text_;
};

}  // namespace

std::string to_string(const Plan& plan) { return Printer(plan).print(); }

}  // namespace hunch::plan
