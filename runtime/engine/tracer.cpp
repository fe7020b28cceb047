// The symbolic form of each instruction.
#include "runtime/engine/tracer.hpp"

#include <fmt/format.h>

#include <bit>
#include <boost/container/small_vector.hpp>
#include <numeric>

#include "compiler/autodiff/scan.hpp"
#include "compiler/plan/arithmetic.hpp"
#include "runtime/engine/routine.hpp"
#include "stdlib/base/overloaded.hpp"
#include "stdlib/foreign.hpp"
#include "stdlib/functions/derivatives.hpp"
#include "stdlib/symbolic/node.hpp"

namespace hunch::engine {
namespace {

using stdlib::Blocks;
using stdlib::Symbol;

/// 0 inside the domain, and NaN outside. On its edge a density has no finite value anyway.
Symbol check(const Symbol& x, Interval domain) {
  const double lower = domain.lower == domains::positive.values.lower ? 0 : domain.lower;
  const Symbol from_below = lower <= -largest_real ? 1 : x >= lower;
  return select(domain.upper >= largest_real ? from_below : from_below && x <= domain.upper, 0, not_a_number);
}

Symbol measured(const stdlib::Distribution& distribution, ir::Measure what,
                std::span<const Blocks> operands) {
  const std::span<const Blocks> arguments = operands.subspan(1);
  Symbol result = plan::measure(distribution, what, operands[0], arguments);
  for (std::size_t p = 0; p < arguments.size(); ++p) {
    const Symbol faults = check(arguments[p].values, distribution.signature().parameters[p].domain.values);
    if (!faults.is(0)) result = result + arguments[p].with(faults).sums();
  }
  return result;
}

/// From 0; negative if an index is out of range.
Symbol row_at(std::span<const stdlib::Axis> axes, std::span<const Blocks> indices) {
  Symbol row = 0;
  Symbol inside = 1;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const Symbol& index = indices[a].values;
    row = row * static_cast<double>(axes[a].extent) + (index - axes[a].indices().lower);
    inside = inside && index >= axes[a].indices().lower && index <= axes[a].indices().upper;
  }
  return select(inside, row, -1);
}

template <class F>
Symbol tabulated(std::size_t size, F f) {
  std::vector<double> values(size);
  for (std::size_t i = 0; i < size; ++i) values[i] = static_cast<double>(f(i));
  return Symbol(std::move(values));
}

Symbol gathered(const plan::Gather& op, std::span<const Blocks> operands, std::size_t count,
                std::size_t width) {
  const Blocks& array = operands[0];
  const Symbol rows = repeated(row_at(op.axes, operands.subspan(1)), count, width);
  const Symbol starts = tabulated(count * width, [&](std::size_t i) {
    return (array.count > 1 ? i / width * array.width() : 0) + i % width;
  });
  return look_up(array.values, array.count * array.width(),
                 select(rows >= 0.0, rows * static_cast<double>(width) + starts, -1), count * width);
}

Symbol scattered(const plan::Scatter& op, std::span<const Blocks> operands, std::size_t count) {
  const std::size_t size = operands[0].width();
  const std::size_t width = operands[1].width();
  const Symbol rows = tabulated(count * size, [&](std::size_t i) { return i % size / width; });
  const Symbol parts = pick(operands[1].spread(count), count * size,
                            [&](std::size_t i) { return i / size * width + i % width; });
  return select(rows == repeated(row_at(op.axes, operands.subspan(2)), count, size), parts,
                operands[0].spread(count));
}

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

Tracer::Tracer(const plan::Plan& plan, const Budget& budget)
    : plan_(plan), budget_(budget), starts_(plan.register_starts()) {
  cells_.resize(starts_.back() + 1);
}

void Tracer::bind(plan::Operand first, const Symbol& values) { bind(first, values, 0); }

void Tracer::bind(plan::Operand first, const Symbol& values, std::uint32_t stride) {
  strides_.push_back(values.size() > 1 ? stride : 0);
  Cell* to = cells(first);
  for (std::uint32_t k = 0; k < first.width; ++k) to[k] = {static_cast<std::uint32_t>(symbols_.size()), k};
  symbols_.push_back(values);
}

void Tracer::bind(std::span<const plan::Operand> scalars, const Symbol& values) {
  strides_.push_back(0);
  for (std::uint32_t k = 0; k < scalars.size(); ++k)
    *cells(scalars[k]) = {static_cast<std::uint32_t>(symbols_.size()), k};
  symbols_.push_back(values);
}

void Tracer::set(plan::Operand scalar, double value) {
  const auto [entry, fresh] = numbers_.try_emplace(std::bit_cast<std::uint64_t>(value), symbols_.size());
  if (fresh) symbols_.emplace_back(value);
  strides_.resize(symbols_.size());
  *cells(scalar) = {entry->second, 0};
}

bool Tracer::knows(plan::Operand operand) const {
  return operand.is_fixed() || std::all_of(cells(operand), cells(operand) + operand.width,
                                           [](Cell cell) { return cell.array != 0; });
}

Blocks Tracer::read(plan::Operand operand, std::uint32_t first, std::uint32_t count) const {
  const plan::Operand start = operand.from(first);
  const std::uint32_t size = operand.extent(count);
  Blocks all{operand.is_fixed() ? Symbol(std::vector(plan_.values(start), plan_.values(start) + size))
                                : linear_map(symbols_, {{cells(start), cells(start) + size}}),
             operand.step == 0 ? 1 : count, operand.width};
  if (all.count == 1 || !all.values->picks() || all.values.size() == 1) return all;
  const std::vector<Cell>& sources = all.values->matrix->columns;
  return std::equal(sources.begin() + operand.width, sources.end(), sources.begin()) ? all.instance(0) : all;
}

std::vector<Blocks> Tracer::read(std::span<const plan::Operand> operands, std::uint32_t first,
                                 std::uint32_t count) const {
  std::vector<Blocks> all(operands.size());
  std::ranges::transform(operands, all.begin(),
                         [&](plan::Operand operand) { return read(operand, first, count); });
  return all;
}

bool Tracer::varies(plan::Operand operand, std::uint32_t count) const {
  return instances_ > 1 && !operand.is_fixed() &&
         std::any_of(cells(operand), cells(operand) + operand.extent(count),
                     [&](Cell cell) { return strides_[cell.array] != 0; });
}

Blocks Tracer::read_instances(plan::Operand operand, std::uint32_t count, std::size_t instances) const {
  if (!varies(operand, count)) {
    Blocks own = read(operand, 0, count);
    if (own.count == 1) return own;
    return {Blocks{own.values, 1, own.count * own.width()}.spread(instances), instances * count,
            operand.width};
  }
  stdlib::Sparse matrix;
  matrix.columns.reserve(instances * count * operand.width);
  for (std::uint32_t i = 0; i < instances; ++i) {
    for (std::uint32_t e = 0; e < count; ++e) {
      for (const Cell cell : std::span(cells(operand.from(e)), operand.width))
        matrix.columns.push_back({cell.array, cell.element + i * strides_[cell.array]});
    }
  }
  return {linear_map(symbols_, std::move(matrix)), instances * count, operand.width};
}

void Tracer::copy(const plan::Instruction& instruction, std::uint32_t first, std::uint32_t count) {
  plan::Operand to = instruction.result.from(first);
  for (std::uint32_t e = first; e < first + count; ++e) {
    plan::for_each_input(instruction, e, [&](plan::Operand from) {
      for (std::uint32_t k = 0; k < from.width; ++k, ++to.offset)
        from.is_fixed() ? set(to, plan_.values(from)[k]) : void(*cells(to) = cells(from)[k]);
    });
  }
}

Symbol Tracer::run(const plan::Instruction& instruction, std::uint32_t first, std::uint32_t count) {
  budget_.poll();
  if (instruction.is<plan::Pack, plan::Pick>()) {
    copy(instruction, first, count);
    return 0;
  }
  std::vector<plan::Operand> sources = instruction.operands;
  if (instruction.is<plan::Draw>()) sources.insert(sources.begin(), instruction.result);
  if (instruction.is<plan::Complete>()) sources[0] = instruction.result;
  const bool differ =
      std::ranges::any_of(sources, [&](plan::Operand source) { return varies(source, count); });
  std::vector<Blocks> operands(sources.size());
  std::ranges::transform(sources, operands.begin(), [&](plan::Operand source) {
    return differ ? read_instances(source, count, instances_) : read(source, first, count);
  });
  if (instruction.is<plan::Scan>()) {
    scan(instruction, operands);
    return 0;
  }
  const auto all = static_cast<std::uint32_t>(differ ? instances_ * count : count);
  std::optional<std::pair<Symbol, Symbol>> outcome = compute(instruction, operands, all);
  if (!outcome) outcome = on_machine(instruction, operands, all);
  const plan::Operand result = instruction.result.from(first);
  if (!plan::is_site(instruction) && result.width > 0)
    bind({result.reg, result.offset, result.width * count}, outcome->first,
         differ ? result.width * count : 0);
  return differ ? outcome->second : Blocks{outcome->second, 1, count}.spread(count > 1 ? instances_ : 1);
}

std::optional<std::pair<Symbol, Symbol>> Tracer::compute(const plan::Instruction& instruction,
                                                         std::span<const Blocks> operands,
                                                         std::uint32_t count) {
  using Outcome = std::optional<std::pair<Symbol, Symbol>>;
  const auto value = [](const std::optional<Symbol>& x) { return x ? Outcome({*x, 0}) : std::nullopt; };
  const auto weight = [](const std::optional<Symbol>& x) { return x ? Outcome({0, *x}) : std::nullopt; };
  if (plan::is_site(instruction) || instruction.is<plan::Score>())
    return weight(measured(*plan::distribution_of(instruction), ir::Measure::log_density, operands));
  const std::size_t width = instruction.result.width;
  return std::visit(
      Overloaded{
          [&](const plan::Map& op) {
            std::vector<Symbol> arguments(operands.size());
            std::ranges::transform(operands, arguments.begin(), &Blocks::values);
            return value(trace(*op.function, arguments));
          },
          [&](const plan::Reduce& op) { return value(trace(*op.reduction, operands[0])); },
          [&](const plan::Apply& op) {
            return value(trace(*op.function, op.shapes, operands, count, width));
          },
          [&](const plan::MatrixProduct& op) {
            const Blocks left{operands[0].values, operands[0].count, op.rows, op.inner};
            return value(
                product(left, {operands[1].values, operands[1].count, op.inner, op.columns}).spread(count));
          },
          [&](const plan::Foreign& op) {
            return op.function->trace ? value(op.function->trace(operands, count)) : Outcome();
          },
          [&](const plan::Gather& op) { return value(gathered(op, operands, count, width)); },
          [&](const plan::Scatter& op) { return value(scattered(op, operands, count)); },
          [&](const plan::Measure& op) { return value(measured(*op.distribution, op.what, operands)); },
          [&](const plan::Require& op) { return weight(check(operands[0].values, op.domain.values)); },
          [&](const plan::Expect&) { return weight(0); },
          [&](const plan::Fail&) { return weight(not_a_number); },
          [&](const plan::Factor&) { return weight(operands[0].values); },
          [&](const plan::Condition&) { return weight(select(operands[0].values, 0, -infinity)); },
          [&](const plan::Branch&) { return Outcome(branch(instruction, operands, count)); },
          [&](const plan::Loop&) {
            return plan::find(plan_, {&instruction, 1}, plan::is_site) == nullptr
                       ? Outcome(loop(instruction, operands, count))
                       : Outcome();
          },
          [](const auto& /*other*/) { return Outcome(); }},
      instruction.op);
}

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
  std::vector<Symbol> values;
  std::vector<Symbol> weights;
  for (std::size_t i = 0; i < count; ++i) {
    std::vector<Symbol> own(operands.size());
    std::ranges::transform(operands, own.begin(), [i](const Blocks& operand) {
      return expanded(operand.instance(i).values, operand.width());
    });
    const Symbol both = stdlib::symbolic::apply_smoothly(
        {fmt::format("engine {}", fmt::ptr(routine.get())), call}, std::move(own), width + 1,
        foreign != nullptr ? "the host's '" + foreign->function->name + "'" : "a random loop or recursion");
    values.push_back(part(both, 0, width));
    weights.push_back(part(both, width));
  }
  return {joined(values, std::vector(count, width)), joined(weights, std::vector<std::size_t>(count, 1))};
}

}  // namespace hunch::engine
