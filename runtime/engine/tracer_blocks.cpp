// The symbolic form of blocks: branches, scans and loops, and what is left to a Machine.
#include <fmt/format.h>

#include <boost/container/small_vector.hpp>

#include "compiler/autodiff/scan.hpp"
#include "runtime/engine/routine.hpp"
#include "runtime/engine/tracer.hpp"
#include "stdlib/symbolic/instances.hpp"

namespace hunch::engine {
namespace {

using stdlib::Blocks;
using stdlib::Symbol;

/// One element of the instruction, with its operands as inputs. A site becomes the score of its outcome.
plan::Plan alone(const plan::Plan& whole, const plan::Instruction& instruction,
                 std::span<const Blocks> operands) {
  plan::Plan own{whole.bound, whole.evidence, {}, whole.register_sizes, {}, whole.procedures};
  plan::Instruction one{instruction.op, 1, {}, {}, instruction.where};
  if (const auto* draw = instruction.as<plan::Draw>()) one.op = plan::Score{draw->distribution};
  if (const auto* complete = instruction.as<plan::Complete>()) one.op = plan::Score{complete->distribution};
  for (const Blocks& operand : operands)
    own.main.inputs.push_back(
        one.operands.emplace_back(own.add_register(static_cast<std::uint32_t>(operand.width()))).reg);
  if (!plan::is_site(instruction) && instruction.result.width > 0)
    own.main.yield = one.result = own.add_register(instruction.result.width);
  own.main.instructions.push_back(std::move(one));
  return own;
}

}  // namespace

std::pair<Symbol, Symbol> Tracer::run(const plan::Block& block, std::span<const Blocks> inputs,
                                      std::size_t count) {
  const std::size_t outer = std::exchange(instances_, count);
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    const std::uint32_t size = plan_.register_sizes[block.inputs[i]];
    bind({block.inputs[i], 0, size}, inputs[i].values, inputs[i].count > 1 ? size : 0);
  }
  Symbol log_weight = 0;
  for (const plan::Instruction& instruction : block.instructions) {
    const Symbol weights = run(instruction, 0, instruction.count);
    log_weight =
        log_weight + (instruction.count == 1 ? weights : row_sums(weights, count, instruction.count));
  }
  const Symbol yield = block.yield.width > 0 ? read_instances(block.yield, 1, count).spread(count) : 0;
  instances_ = outer;
  return {yield, log_weight};
}

std::pair<Symbol, Symbol> Tracer::branch(const plan::Instruction& instruction,
                                         std::span<const Blocks> operands, std::uint32_t count) {
  const Symbol& condition = operands[0].values;
  const std::span<const plan::Block> blocks = plan::blocks_of(instruction);
  std::array<std::pair<Symbol, Symbol>, 2> arms;
  for (std::size_t arm = 0; arm < 2; ++arm) {
    if (!condition.is(arm == 0 ? 0 : 1))
      arms.at(arm) = run(
          blocks[arm], operands.subspan(1 + arm * blocks[0].inputs.size(), blocks[arm].inputs.size()), count);
  }
  const std::size_t width = instruction.result.width;
  return {width > 0 ? select(repeated(condition, count, width), arms[0].first, arms[1].first) : 0,
          select(condition, arms[0].second, arms[1].second)};
}

void Tracer::scan(const plan::Instruction& instruction, std::span<const Blocks> operands) {
  const plan::Scan& op = *instruction.as<plan::Scan>();
  HUNCH_ASSERT(instances_ == 1);
  autodiff::Recurrence recurrence{op.steps, op.carried, op.series, op.kept};
  for (const Blocks& operand : operands) recurrence.arguments.push_back(operand.values);
  recurrence.step = [&](std::span<const Symbol> arguments, std::size_t count) {
    std::vector<Blocks> inputs;
    for (const Symbol& argument : arguments)
      inputs.push_back({argument, inputs.size() < op.carried + op.series ? count : 1});
    const auto [yield, faults] = run(op.body, inputs, count);
    std::vector<Symbol> scalars;
    for (std::uint32_t k = 0; k < op.body.yield.width; ++k)
      scalars.push_back(Blocks{yield, count, op.body.yield.width}.at(k) + faults);
    return scalars;
  };
  plan::Operand next{instruction.result.reg, instruction.result.offset};
  std::size_t done = 0;
  for (const Symbol& result : autodiff::scan(recurrence)) {
    next = {next.reg, next.offset + next.width, done++ < op.kept ? op.steps : 1};
    bind(next, result);
  }
}

/// It carries the condition, the log weight, and then the scalars of the body's carried inputs.
std::pair<Symbol, Symbol> Tracer::loop(const plan::Instruction& instruction, std::span<const Blocks> operands,
                                       std::uint32_t count) {
  const plan::Loop& op = *instruction.as<plan::Loop>();
  const std::size_t width = instruction.result.width;
  const auto step = [&](std::span<const Symbol> arguments, std::size_t /*count*/) {
    std::vector<Blocks> inputs;
    std::span<const Symbol> rest = arguments.subspan(2);
    for (const Blocks& operand : operands.subspan(1)) {
      const std::size_t taken = inputs.size() < op.carried ? operand.width() : 1;
      inputs.push_back(inputs.size() < op.carried ? Blocks::of(rest.first(taken), 1, taken)
                                                  : Blocks{rest[0]});
      rest = rest.subspan(taken);
    }
    const auto [yield, weight] = run(op.body, inputs, 1);
    const Symbol total = arguments[1] + weight;
    std::vector<Symbol> next{select(total > -infinity, part(yield, width), 0), total};
    for (std::size_t k = 0; k < width; ++k) next.push_back(part(yield, k));
    return next;
  };
  std::vector<Symbol> values;
  std::vector<Symbol> weights;
  for (std::size_t i = 0; i < count; ++i) {
    autodiff::Recurrence recurrence{
        budget_.iterations, 2 + width, 0, 0, {operands[0].instance(i).values, 0}, step};
    for (std::size_t p = 0; p + 1 < operands.size(); ++p) {
      const Blocks own = operands[p + 1].instance(i);
      for (std::size_t k = 0; k < (p < op.carried ? own.width() : 1); ++k)
        recurrence.arguments.push_back(p < op.carried ? own.at(k) : own.values);
    }
    const std::vector<Symbol> last = autodiff::iterate(recurrence);
    weights.push_back(last[1]);
    values.insert(values.end(), last.begin() + 2, last.end());
  }
  return {joined(values, std::vector<std::size_t>(values.size(), 1)),
          joined(weights, std::vector<std::size_t>(count, 1))};
}

std::pair<Symbol, Symbol> Tracer::on_machine(const plan::Instruction& instruction,
                                             std::span<const Blocks> operands, std::uint32_t count) {
  std::shared_ptr<const Routine>& routine = routines_[&instruction];
  if (!routine) routine = std::make_shared<Routine>(alone(plan_, instruction, operands), budget_, 1);
  const std::size_t width = routine->plan().main.yield.width;
  const auto call = [routine, width](const double* const* x, double* out) {
    static constexpr double wanted = 1;
    const plan::Plan& own = routine->plan();
    boost::container::small_vector<stdlib::Column, 16> columns;
    for (const plan::Register input : own.main.inputs)
      columns.push_back({*x++, false, own.register_sizes[input]});
    try {
      out[width] = routine->call(Weighing(), stdlib::Arguments({columns.data(), columns.size()}), {},
                                 {&wanted, false}, {out, width}, 1);
    } catch (const Fault&) {
      std::fill_n(out, width + 1, not_a_number);
    }
  };
  const auto* foreign = instruction.as<plan::Foreign>();
  const bool differ = std::ranges::any_of(operands, [](const Blocks& operand) { return operand.count > 1; });
  const Blocks both{
      stdlib::symbolic::differenced(
          {fmt::format("engine {}", fmt::ptr(routine.get())), call}, operands, width + 1,
          foreign != nullptr ? "the host's '" + foreign->function->name + "'" : "a random loop or recursion"),
      differ ? count : 1, width + 1};
  return {
      width > 0 ? pick(both.spread(count), count * width, [&](std::size_t i) { return i + i / width; }) : 0,
      both.at(width)};
}

}  // namespace hunch::engine
