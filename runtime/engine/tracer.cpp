// The symbolic form of each instruction.
#include "runtime/engine/tracer.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "compiler/autodiff/scan.hpp"
#include "compiler/plan/arithmetic.hpp"
#include "stdlib/base/overloaded.hpp"
#include "stdlib/foreign.hpp"
#include "stdlib/functions/derivatives.hpp"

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
            if (op.function->derivative.of_rows != nullptr)
              return value(trace(*op.function, op.shapes, operands, count, width));
            return value(autodiff::map_instances(operands, count, width, [&](std::span<const Blocks> one) {
              return trace(*op.function, op.shapes, one, 1, width);
            }));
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

}  // namespace hunch::engine
