// The rules of a plan: the form of each operation, and the flow of values through the cells of registers.
#include "compiler/plan/verify.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "stdlib/base/assertion.hpp"

namespace hunch::plan {
namespace {

/// Caught where the instruction or the output is known.
struct BrokenRule {
  std::string text;
};

void demand(bool holds, const char* rule) {
  if (!holds) throw BrokenRule{rule};
}

/// Puts `subject()` before the rule that `check` finds broken.
template <class Check, class Subject>
void checking(Check check, Subject subject) {
  try {
    check();
  } catch (BrokenRule& broken) {
    broken.text = subject() + ": " + broken.text;
    throw;
  }
}

/// In the order of `Instruction::op`.
constexpr std::array operation_names{
    "Map",    "Reduce",  "Apply",   "MatrixProduct", "Foreign",   "Pack",      "Pick",
    "Gather", "Scatter", "Require", "Expect",        "Fail",      "Draw",      "Complete",
    "Score",  "Measure", "Factor",  "Condition",     "Branch",    "Loop",      "Call",
    "Scan",   "Clamp",   "Propose", "ToState",       "FromState", "DrawState", "ScoreState"};
static_assert(operation_names.size() == std::variant_size_v<decltype(Instruction::op)>);

std::size_t total_width(std::span<const Operand> operands) {
  std::size_t total = 0;
  for (const Operand& operand : operands) total += operand.width;
  return total;
}

std::size_t size_of_register(const Plan& plan, Register reg) {
  if (reg == constants) return plan.bound->constants.size();
  if (reg == evidence) return plan.evidence.size();
  demand(reg < plan.register_sizes.size(), "a register does not exist");
  return plan.register_sizes[reg];
}

void check_range(const Plan& plan, Operand operand, std::uint32_t count = 1) {
  demand(operand.step == 0 || operand.step == operand.width, "a step is neither 0 nor the width");
  const std::size_t end =
      std::size_t{operand.offset} + std::size_t{operand.step} * (count - 1) + operand.width;
  demand(end <= size_of_register(plan, operand.reg), "an operand or result lies outside its register");
}

/// The operands and the result that each operation takes. A new operation does not compile without its case.
class FormChecker {
 public:
  FormChecker(const Plan& plan, const Instruction& instruction)
      : plan_(plan), instruction_(instruction), operands_(instruction.operands) {}

  void operator()(const Map& op) const { scalars(present(op.function).arity, 1); }
  void operator()(const Reduce& op) const {
    present(op.reduction);
    operand_count(1);
    result_width(1);
  }
  void operator()(const Apply& op) const {
    operand_count(present(op.function).ranks.size());
    operand_count(op.shapes.size());
    for (std::size_t p = 0; p < op.shapes.size(); ++p) operand_width(p, size_of(op.shapes[p]));
    has_result();
  }
  void operator()(const MatrixProduct& op) const {
    operand_count(2);
    operand_width(0, std::size_t{op.rows} * op.inner);
    operand_width(1, std::size_t{op.inner} * op.columns);
    result_width(std::size_t{op.rows} * op.columns);
  }
  void operator()(const Foreign& op) const {
    const stdlib::ForeignFunction& function = present(op.function.get());
    operand_count(function.parameters.size());
    arguments(function.parameters, 0);
    function.length ? has_result() : result_width(1);
  }
  void operator()(const Pack& /*op*/) const {
    single();
    result_width(total_width(operands_));
  }
  void operator()(const Pick& op) const {
    result_width(1);
    demand(op.sources.size() == instruction_.count, "it has not one source for each element");
    for (const Pick::Source source : op.sources) {
      demand(source.operand < operands_.size(), "a source names no operand");
      // A fixed array stands for all of its register from its offset on, whatever its width.
      const Operand array = operands_[source.operand];
      demand(source.offset <
                 (array.is_fixed() ? size_of_register(plan_, array.reg) - array.offset : array.width),
             "a source lies outside its array");
    }
  }
  void operator()(const Gather& op) const {
    has_result();
    indexes(op.axes, 1, instruction_.result.width);
  }
  void operator()(const Scatter& op) const {
    operand_count(2 + op.axes.size());
    indexes(op.axes, 2, operands_[1].width);
    result_width(operands_[0].width);
  }
  void operator()(const Require& /*op*/) const { scalars(1, 0); }
  void operator()(const Expect& /*op*/) const { scalars(1, 0); }
  void operator()(const Fail& /*op*/) const { scalars(0, 0); }
  void operator()(const Draw& op) const { outcome(law(op.distribution, 0), instruction_.result.width); }
  void operator()(const Complete& op) const {
    outcome(law(op.distribution, 1), instruction_.result.width);
    operand_width(0, instruction_.result.width);
    demand(op.distribution->can_complete(), "its distribution cannot complete an outcome");
  }
  void operator()(const Score& op) const {
    const stdlib::Signature& signature = law(op.distribution, 1);
    outcome(signature, operands_[0].width);
    result_width(0);
  }
  void operator()(const Measure& op) const {
    const stdlib::Signature& signature = law(op.distribution, 1);
    outcome(signature, operands_[0].width);
    result_width(1);
    const bool is_table = dynamic_cast<const stdlib::Table*>(op.distribution.get()) != nullptr;
    demand(op.what == ir::Measure::log_density || signature.has_cdf ||
               (is_table && op.what == ir::Measure::quantile),
           "its distribution has no cdf");
  }
  void operator()(const Factor& /*op*/) const { scalars(1, 0); }
  void operator()(const Condition& /*op*/) const { scalars(1, 0); }
  void operator()(const Branch& op) const {
    demand(op.arms.size() == 2, "it has not two arms");
    runs(op.arms, 1, instruction_.result.width);
  }
  void operator()(const Loop& op) const {
    single();
    runs({&op.body, 1}, 1, instruction_.result.width + 1);
    demand(op.carried <= op.body.inputs.size(), "it carries more inputs than it has");
    result_width(total_width(operands_.subspan(1, op.carried)));
  }
  void operator()(const Call& op) const {
    demand(op.procedure < plan_.procedures.size(), "its procedure does not exist");
    single();
    runs({&plan_.procedures[op.procedure], 1}, 0, instruction_.result.width);
  }
  void operator()(const Scan& op) const {
    single();
    operand_count(op.body.inputs.size());
    demand(op.carried + op.series <= operands_.size() && op.carried + op.kept <= op.body.yield.width,
           "its body has too few inputs, or yields too little");
    for (std::size_t p = 0; p < operands_.size(); ++p) {
      const std::size_t size = size_of_register(plan_, op.body.inputs[p]);
      demand(size == 1 || p >= op.carried + op.series, "a carried value or a series is no scalar");
      operand_width(p, p >= op.carried && p < op.carried + op.series ? op.steps : size);
    }
    result_width(std::size_t{op.kept} * (op.steps - 1) + op.body.yield.width - op.carried);
    demand(find(plan_, op.body.instructions,
                [](const Instruction& i) { return is_site(i) || is_evidence(i); }) == nullptr,
           "its body draws or weighs");
  }
  void operator()(const Clamp& /*op*/) const { scalars(2, 0); }
  void operator()(const Propose& op) const {
    const stdlib::Signature& signature = present(op.distribution.get()).signature();
    arguments(signature.parameters, 0);
    outcome(signature, op.width);
    demand(total_width(operands_.subspan(signature.parameters.size())) ==
               std::size_t{op.width} * instruction_.count,
           "the pieces do not make up its outcomes");
    result_width(0);
  }
  void operator()(const ToState& op) const {
    scalars(1, 1);
    demand(op.axis.extent <= simd::most_states, "its states do not fit a state register");
  }
  void operator()(const FromState& /*op*/) const { scalars(1, 1); }
  void operator()(const DrawState& op) const { scalars(present(op.table.get()).parents().size(), 1); }
  void operator()(const ScoreState& op) const {
    scalars(1 + present(op.table.get()).parents().size(), 0);
    demand(operands_[0].is_fixed(), "its outcome is not fixed");
  }

 private:
  template <class T>
  static const T& present(const T* pointer) {
    if (pointer == nullptr) throw BrokenRule{"it has no function or distribution"};
    return *pointer;
  }

  void single() const { demand(instruction_.count == 1, "it must have one element"); }
  void has_result() const { demand(instruction_.result.width > 0, "it has no result"); }

  void operand_count(std::size_t count) const {
    if (operands_.size() != count)
      throw BrokenRule{fmt::format("the number of operands is {}, but must be {}", operands_.size(), count)};
  }
  void operand_width(std::size_t p, std::size_t width) const {
    if (operands_[p].width != width)
      throw BrokenRule{
          fmt::format("operand {} has width {}, but must have {}", p, operands_[p].width, width)};
  }
  void result_width(std::size_t width) const {
    if (instruction_.result.width != width)
      throw BrokenRule{
          fmt::format("the result has width {}, but must have {}", instruction_.result.width, width)};
  }

  void scalars(std::size_t count, std::size_t result) const {
    operand_count(count);
    for (std::size_t p = 0; p < count; ++p) operand_width(p, 1);
    result_width(result);
  }

  /// Operand 0 is an array of parts, and the indices are the operands from `first` on.
  void indexes(std::span<const stdlib::Axis> axes, std::size_t first, std::size_t part) const {
    operand_count(first + axes.size());
    std::size_t size = part;
    for (std::size_t a = 0; a < axes.size(); ++a) {
      operand_width(first + a, 1);
      size *= axes[a].extent;
    }
    operand_width(0, size);
  }

  template <class Parameter>
  void arguments(const std::vector<Parameter>& parameters, std::size_t first) const {
    if (operands_.size() < first + parameters.size()) operand_count(first + parameters.size());
    for (std::size_t p = 0; p < parameters.size(); ++p) {
      if (parameters[p].rank == 0) operand_width(first + p, 1);
    }
  }

  /// Its arguments are the operands from `first` on.
  const stdlib::Signature& law(const stdlib::DistributionPtr& distribution, std::size_t first) const {
    const stdlib::Signature& signature = present(distribution.get()).signature();
    operand_count(first + signature.parameters.size());
    arguments(signature.parameters, first);
    return signature;
  }

  static void outcome(const stdlib::Signature& signature, std::size_t width) {
    demand(signature.rank == 0 ? width == 1 : width > 0,
           "the width of the outcome does not fit the distribution");
  }

  /// After `conditions` scalars, the operands are the inputs of the blocks.
  void runs(std::span<const Block> blocks, std::size_t conditions, std::size_t yield) const {
    std::vector<std::size_t> widths(conditions, 1);
    for (const Block& block : blocks) {
      for (const Register input : block.inputs) widths.push_back(size_of_register(plan_, input));
      demand(block.yield.width == yield, "the yield of a block does not fit the result");
    }
    operand_count(widths.size());
    for (std::size_t p = 0; p < widths.size(); ++p) operand_width(p, widths[p]);
  }

  const Plan& plan_;
  const Instruction& instruction_;
  std::span<const Operand> operands_;
};

void check_form(const Plan& plan, const Instruction& instruction) {
  demand(instruction.count > 0, "it has no elements");
  for (const Operand& operand : instruction.operands) check_range(plan, operand, instruction.count);
  if (const Operand result = instruction.result; result.width > 0) {
    demand(!result.is_fixed(), "its result is fixed");
    demand(result.step != 0 || instruction.count == 1, "its elements share one result");
    check_range(plan, result, instruction.count);
  }
  const Origin origin = instruction.origin;
  demand(origin.iteration == Origin::listed
             ? std::size_t{origin.first} + instruction.count <= plan.origins.size()
             : origin.from(instruction.count - 1).iteration <= plan.bound->iterations.size(),
         "its origin does not exist");
  std::visit(FormChecker(plan, instruction), instruction.op);
}

/// Follows a run through the plan: each cell is written once, before it is read, and in the block that reads
/// it.
class FlowChecker {
 public:
  explicit FlowChecker(const Plan& plan)
      : plan_(plan),
        starts_(plan.register_starts()),
        registers_(plan.register_sizes.size()),
        ranks_(starts_.back(), unwritten) {}

  void run(const Block& block, std::optional<std::span<const Slice>> order = std::nullopt) {
    for (const Register input : block.inputs) {
      demand(input < registers_.size(), "an input is no register");
      write(block, {input, 0, plan_.register_sizes[input], 0}, 1, given, false);
    }
    const auto size = static_cast<std::uint32_t>(block.instructions.size());
    for (std::uint32_t i = 0; i < size; ++i) at(block, i, [&] { check_form(plan_, block.instructions[i]); });
    if (order) check_cover(block, *order);
    if (&block == &plan_.main) in_order_ = order || !plan_.bound->reads_ahead;
    for (std::size_t i = 0; i < (order ? order->size() : size); ++i) {
      const Slice slice =
          order ? (*order)[i] : Slice{static_cast<std::uint32_t>(i), 0, block.instructions[i].count};
      at(block, slice.instruction, [&] { run(block, slice); });
    }
    checking([&] { read_at_end(block, block.yield); }, [] { return std::string("the yield"); });
  }

  void read_at_end(const Block& block, Operand operand) const {
    check_range(plan_, operand);
    read(block, operand, 1, unwritten);
  }

 private:
  /// The rank of a cell is the position of its instruction in the block, from 1. Inputs and draws are state
  /// that a chain has before it runs anything.
  static constexpr std::uint32_t given = 0;
  static constexpr std::uint32_t unwritten = 0xffffffff;

  struct Use {
    const Block* block = nullptr;
    std::size_t written = 0;
    std::uint32_t highest_rank = given;
    bool holds_states = false;
  };

  template <class Check>
  static void at(const Block& block, std::uint32_t i, Check check) {
    checking(check, [&] {
      return fmt::format("instruction {} ({})", i, operation_names[block.instructions[i].op.index()]);
    });
  }

  static void check_cover(const Block& block, std::span<const Slice> order) {
    std::vector<Slice> sorted(order.begin(), order.end());
    std::ranges::sort(sorted);
    auto next = sorted.begin();
    for (std::uint32_t i = 0; i < block.instructions.size(); ++i) {
      std::size_t done = 0;
      bool adjacent = true;
      for (; next != sorted.end() && next->instruction == i; done += next++->count)
        adjacent = adjacent && next->first == done && next->count > 0;
      at(block, i, [&] {
        demand(adjacent && done == block.instructions[i].count, "the order does not run each element once");
      });
    }
    demand(next == sorted.end(), "a slice of the order names no instruction");
  }

  void run(const Block& block, Slice slice) {
    const Instruction& instruction = block.instructions[slice.instruction];
    const std::uint32_t rank = slice.instruction + 1;
    if (instruction.is<Pick>()) {
      for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e)
        for_each_input(instruction, e, [&](Operand scalar) { read(block, scalar, 1, rank); });
    }
    for (std::size_t p = 0; p < instruction.operands.size(); ++p) {
      const Operand operand = instruction.operands[p];
      if (!instruction.is<Pick>()) read(block, operand.from(slice.first), slice.count, rank);
      const bool takes_state =
          instruction.is<FromState, DrawState>() || (instruction.is<ScoreState>() && p > 0);
      demand(takes_state == (!operand.is_fixed() && registers_[operand.reg].holds_states),
             "it mixes up states and numbers");
    }
    for (const Block& inner : blocks_of(instruction))
      checking([&] { run(inner); },
               [&] { return fmt::format("block {}", &inner - blocks_of(instruction).data()); });
    write(block, instruction.result.from(slice.first), slice.count, is_site(instruction) ? given : rank,
          instruction.is<ToState, DrawState>());
  }

  void read(const Block& block, Operand operand, std::uint32_t count, std::uint32_t reader) const {
    if (operand.is_fixed() || operand.width == 0 || !in_order_) return;
    const Use& use = registers_[operand.reg];
    demand(use.block == nullptr || use.block == &block, "it reads a register of another block");
    // So that reading a long array in each iteration of a long loop takes no quadratic time.
    if (use.written == plan_.register_sizes[operand.reg] && use.highest_rank < reader) return;
    for (const std::uint32_t rank :
         std::span(ranks_).subspan(starts_[operand.reg] + operand.offset, operand.extent(count))) {
      demand(rank != unwritten, "it reads a cell before that is written");
      demand(rank < reader, "it stands before an instruction that it reads, and that is no draw");
    }
  }

  void write(const Block& block, Operand result, std::uint32_t count, std::uint32_t rank, bool states) {
    if (result.width == 0) return;
    Use& use = registers_[result.reg];
    for (std::uint32_t& cell :
         std::span(ranks_).subspan(starts_[result.reg] + result.offset, result.extent(count))) {
      demand(cell == unwritten, "a cell is written twice");
      cell = rank;
    }
    demand(use.block == nullptr || use.block == &block, "it writes a register of another block");
    use = {&block, use.written + result.extent(count), std::max(use.highest_rank, rank), states};
  }

  const Plan& plan_;
  std::vector<std::size_t> starts_;
  std::vector<Use> registers_;
  std::vector<std::uint32_t> ranks_;
  bool in_order_ = true;
};

void check_output(const Plan& plan, const Output& output, const FlowChecker& flow) {
  for (const std::optional<Operand>& operand : {std::optional(output.value), output.given, output.observed}) {
    if (!operand) continue;
    demand(operand->width == 1, "it is no scalar");
    flow.read_at_end(plan.main, *operand);
  }
  demand(!output.observed || output.observed->is_fixed(), "what was observed is not fixed");
}

/// A pass may leave the registers that `Bound` names unwritten, so those need only exist.
void check_tables(const Plan& plan) {
  const Bound& bound = *plan.bound;
  for (const auto& [to, from] : plan.evidence_copies)
    demand(to < plan.evidence.size() && from < plan.evidence.size(), "a copy lies outside the evidence");
  for (const Origin origin : plan.origins)
    demand(origin.iteration <= bound.iterations.size(), "a listed origin does not exist");
  for (std::size_t i = 0; i < bound.iterations.size(); ++i)
    demand(bound.iterations[i].outer <= i && bound.iterations[i].variable < bound.program->variables.size(),
           "an iteration lies in a later one, or has no variable");
  for (const Operand& operand : bound.params) check_range(plan, operand);
  for (const Operand& operand : bound.objective) check_range(plan, operand);
}

}  // namespace

void verify(const Plan& plan, std::optional<std::span<const Slice>> order) {
  HUNCH_ASSERT(plan.bound != nullptr && plan.bound->program != nullptr);
  if (!plan.bound->complete) return;
  try {
    check_tables(plan);
    FlowChecker flow(plan);
    for (std::size_t p = 0; p < plan.procedures.size(); ++p)
      checking([&] { flow.run(plan.procedures[p]); }, [&] { return fmt::format("procedure {}", p); });
    flow.run(plan.main, order);
    for (const Output& output : plan.outputs)
      checking([&] { check_output(plan, output, flow); },
               [&] { return fmt::format("output '{}'", output.name); });
  } catch (const BrokenRule& broken) {
    broken_invariant("the plan is malformed: " + broken.text);
  }
}

}  // namespace hunch::plan
