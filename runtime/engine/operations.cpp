// The instructions that compute or check values.
#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/plan/arithmetic.hpp"
#include "runtime/engine/machine.hpp"

namespace hunch::engine {

using plan::Instruction;
using stdlib::Column;

std::size_t Machine::first_outside(simd::Input values, std::size_t instances, Interval allowed) const {
  const bool all_inside = values.varies && instances > 1
                              ? simd::all_within(values.data, instances, allowed.lower, allowed.upper)
                              : allowed.contains(*values.data);
  for (std::size_t i = 0; i < instances && !all_inside; ++i) {
    if (!allowed.contains(values.data[values.varies ? i : 0]) && frames_.alive(i)) return i;
  }
  return instances;
}

void Machine::require_ints(const double* values, std::size_t instances, std::string_view operation,
                           const Instruction& instruction) const {
  const std::size_t bad = first_outside({values, true}, instances, plan::ints);
  if (bad < instances)
    throw fault(instruction, instruction.result.width > 1 ? bad % frames_.top().lanes : bad,
                plan::int_complaint(operation, values[bad]));
}

void Machine::run(const plan::Map& op, const Instruction& instruction, Slice slice) {
  using Guard = plan::Map::Guard;
  constexpr std::size_t most = stdlib::ElementFunction::most_arguments;
  const std::size_t arity = op.function->arity;
  for_runs(instruction, slice, [&](const Run& run) {
    for (std::size_t a = 0; op.guard == Guard::no_nan_argument && a < arity; ++a) {
      if (const std::size_t bad = first_outside(columns_[a].input(), run.instances, {}); bad < run.instances)
        throw fault(instruction, bad, std::string(plan::nan_comparison));
    }
    if (run.instances == 1) {
      std::array<double, most> scalars{};
      for (std::size_t a = 0; a < arity; ++a) scalars[a] = *columns_[a].data;
      *run.out.data = op.function->scalar(scalars.data());
    } else {
      std::array<simd::Input, most> inputs{};
      for (std::size_t a = 0; a < arity; ++a) inputs[a] = columns_[a].input();
      op.function->vector(inputs.data(), run.out.data, run.instances);
    }
    if (op.guard == Guard::int_result)
      require_ints(run.out.data, run.instances, op.function->name, instruction);
  });
}

void Machine::run(const plan::Reduce& op, const Instruction& instruction, Slice slice) {
  const std::size_t lanes = frames_.top().lanes;
  for (; lanes > 1 && slice.count > 1; --slice.count) run(op, instruction, {0, slice.first++, 1});
  loaded_element_ = slice.first;
  const Column array = frames_.column(instruction.operands[0], slice.first);
  double* out = frames_.cells(instruction.result.from(slice.first));
  if (lanes == 1) {
    for (std::size_t e = 0; e < slice.count; ++e)
      out[e] = op.reduction->apply(array.data + e * instruction.operands[0].step, array.width);
  } else {
    simd::apply(simd::Unary::copy, array.input(), out, lanes);
    for (std::size_t k = 1; k < array.width; ++k) {
      const std::array pair{simd::Input{out, true}, array.input(k)};
      op.reduction->combine->vector(pair.data(), out, lanes);
    }
  }
  if (op.int_result) require_ints(out, lanes * slice.count, op.reduction->name, instruction);
}

/// Lane by lane, on copies in which the elements are adjacent.
void Machine::run(const plan::Apply& op, const Instruction& instruction, Slice slice) {
  for (; slice.count > 1; --slice.count) run(op, instruction, {0, slice.first++, 1});
  const stdlib::Output out = load(instruction, slice.first, 1).out;
  std::size_t total = 0;
  for (const plan::Operand& operand : instruction.operands) total += operand.width;
  scratch_.resize(std::max(scratch_.size(), (1 + stdlib::scratch_factor) * total + out.width));
  const std::span<double> room(scratch_);
  for (std::size_t lane = 0; lane < frames_.top().lanes; ++lane) {
    if (!frames_.alive(lane)) continue;
    views_.clear();
    double* next = room.data();
    for (std::size_t a = 0; a < op.shapes.size(); ++a) {
      const Column argument = columns_[a];
      views_.push_back({&op.shapes[a], argument.stride == 1 ? argument.data : next});
      for (std::size_t k = 0; argument.stride != 1 && k < argument.width; ++k) *next++ = argument.at(lane, k);
    }
    const std::span<double> result = room.subspan(total, out.width);
    const std::string_view problem = op.function->run({views_, result, room.subspan(total + out.width)});
    if (problem == stdlib::singular_matrix && extremes_ == Extremes::impossible) {
      frames_.kill(lane);
    } else if (!problem.empty()) {
      throw Fault(instruction.where, fault(instruction, lane, std::string(problem)).message,
                  std::string(op.function->remedy(problem)));
    }
    for (std::size_t k = 0; k < out.width; ++k) out.at(lane, k) = result[k];
  }
}

void Machine::run(const plan::MatrixProduct& op, const Instruction& instruction, Slice slice) {
  const std::size_t lanes = frames_.top().lanes;
  for (; lanes > 1 && slice.count > 1; --slice.count) run(op, instruction, {0, slice.first++, 1});
  const Column left = frames_.column(instruction.operands[0], slice.first);
  const Column right = frames_.column(instruction.operands[1], slice.first);
  double* out = frames_.cells(instruction.result.from(slice.first));
  if (lanes == 1) {
    for (std::size_t e = 0; e < slice.count; ++e)
      plan::multiply(op, left.data + e * instruction.operands[0].step,
                     right.data + e * instruction.operands[1].step, out + e * instruction.result.step);
    return;
  }
  for (std::size_t i = 0; i < op.rows; ++i) {
    for (std::size_t j = 0; j < op.columns; ++j, out += lanes) {
      std::fill_n(out, lanes, 0.0);
      for (std::size_t k = 0; k < op.inner; ++k)
        simd::add_product(left.input(i * op.inner + k), right.input(k * op.columns + j), out, lanes);
    }
  }
}

void Machine::run(const plan::Foreign& op, const Instruction& instruction, Slice slice) {
  for_runs(instruction, slice, [&](const Run& run) {
    for (std::size_t i = 0; i < run.instances; ++i) {
      if (i % 16 == 15) poll();  // a call may be a whole numerical method
      if (!frames_.alive(i)) continue;
      try {
        op.function->call(stdlib::Arguments({columns_.data(), instruction.operands.size()}, i),
                          run.out.from(i));
      } catch (const stdlib::Unsolved& problem) {
        Fault failure(instruction.where, fault(instruction, i, problem.what()).message, problem.hint);
        if (extremes_ == Extremes::faulty) throw Fault(failure);
        unsolved = {unsolved.count + 1, std::move(failure)};
        frames_.kill(i);
      }
    }
  });
}

void Machine::run(const plan::Pack& /*op*/, const Instruction& instruction, Slice /*slice*/) {
  double* out = frames_.cells(instruction.result);
  for (const plan::Operand& piece : instruction.operands) {
    frames_.copy(frames_.column(piece), out);
    out += piece.width * frames_.top().lanes;
  }
}

/// Only a lifted plan has it.
void Machine::run(const plan::Pick& op, const Instruction& instruction, Slice slice) {
  double* out = frames_.cells(instruction.result.from(slice.first));
  const auto sources = std::span(op.sources).subspan(slice.first, slice.count);
  if (instruction.operands.size() == 1) {
    for (const double* array = read(instruction.operands[0]); const plan::Pick::Source& source : sources)
      *out++ = array[source.offset];
  } else {
    for (const plan::Pick::Source& source : sources)
      *out++ = read(instruction.operands[source.operand])[source.offset];
  }
}

/// `ir::none` in a dead lane whose index is out of bounds.
std::size_t Machine::row(std::span<const stdlib::Axis> axes, const Column* indices, std::size_t lane,
                         const Instruction& instruction) const {
  std::size_t position = 0;
  for (const stdlib::Axis& axis : axes) {
    const double index = (indices++)->at(lane);
    if (!axis.indices().contains(index))
      return frames_.alive(lane) ? throw fault(instruction, lane, axis.complaint(index)) : ir::none;
    position = position * axis.extent + static_cast<std::uint32_t>(index) - axis.first;
  }
  return position;
}

void Machine::run(const plan::Gather& op, const Instruction& instruction, Slice slice) {
  const std::vector<plan::Operand>& operands = instruction.operands;
  if (frames_.top().lanes == 1 && slice.count > 1 && op.axes.size() == 1 && operands[0].step == 0 &&
      operands[1].step == 1) {
    const double* indices = read(operands[1].from(slice.first));
    if (simd::all_within(indices, slice.count, op.axes[0].indices().lower, op.axes[0].indices().upper)) {
      const std::size_t width = instruction.result.width;
      const double* array = read(operands[0]);
      double* out = frames_.cells(instruction.result.from(slice.first));
      const auto first = static_cast<std::int32_t>(op.axes[0].first);
      if (width == 1) return simd::gather({array, operands[0].width}, indices, first, out, slice.count);
      for (std::size_t k = 0; k < width; ++k) {
        for (std::size_t i = 0; i < slice.count; ++i)
          out[i * width + k] =
              array[static_cast<std::size_t>(static_cast<std::int32_t>(indices[i]) - first) * width + k];
      }
      return;
    }
  }
  for_runs(instruction, slice, [&](const Run& run) {
    const Column array = columns_[0];
    for (std::size_t i = 0; i < run.instances; ++i) {
      const std::size_t found = row(op.axes, &columns_[1], i, instruction);
      for (std::size_t k = 0; found != ir::none && k < run.out.width; ++k)
        run.out.at(i, k) = array.at(i, found * run.out.width + k);
    }
  });
}

void Machine::run(const plan::Scatter& op, const Instruction& instruction, Slice slice) {
  for (; slice.count > 1; --slice.count) run(op, instruction, {0, slice.first++, 1});
  const stdlib::Output out = load(instruction, slice.first, 1).out;
  frames_.copy(columns_[0], out.data);
  const Column part = columns_[1];
  for (std::size_t lane = 0; lane < frames_.top().lanes; ++lane) {
    const std::size_t found = row(op.axes, &columns_[2], lane, instruction);
    for (std::size_t k = 0; found != ir::none && k < part.width; ++k)
      out.at(lane, found * part.width + k) = part.at(lane, k);
  }
}

void Machine::run(const plan::Require& op, const Instruction& instruction, Slice slice) {
  for_runs(instruction, slice, [&](const Run& run) {
    const std::size_t bad = first_outside(columns_[0].input(), run.instances, op.domain.values);
    if (bad == run.instances) return;
    const double value = columns_[0].at(bad);
    if (extremes_ == Extremes::faulty || !(value == 0 || std::isinf(value)))
      throw fault(instruction, bad, op.domain.complaint(op.subject, value));
    frames_.kill(bad);
  });
}

void Machine::run(const plan::Expect& op, const Instruction& instruction, Slice slice) {
  for_runs(instruction, slice, [&](const Run& run) {
    for (std::size_t i = 0; i < run.instances; ++i) {
      if (std::isnan(columns_[0].at(i)) == op.defined && frames_.alive(i))
        throw fault(instruction, i, op.complaint);
    }
  });
}

void Machine::run(const plan::Fail& op, const Instruction& instruction, Slice /*slice*/) {
  if (simd::largest(frames_.top().weights, frames_.top().lanes) > -infinity)
    throw fault(instruction, 0, op.message);
}

/// Dead lanes and the padding get a valid state too, since tables are indexed by them.
void Machine::run(const plan::ToState& op, const Instruction& instruction, Slice /*slice*/) {
  const stdlib::Column index = frames_.column(instruction.operands[0]);
  const std::size_t lanes = frames_.top().lanes;
  const Interval allowed = op.axis.indices();
  if (const std::size_t bad = first_outside(index.input(), lanes, allowed); bad < lanes)
    throw fault(instruction, bad, op.axis.complaint(index.at(bad)));
  const auto state = [&](double value) {
    return static_cast<simd::State>(allowed.contains(value) ? value - allowed.lower : 0);
  };
  simd::State* out = states(instruction.result);
  const std::size_t converted = index.varies ? lanes : 0;
  std::transform(index.data, index.data + converted, out, state);
  std::fill(out + converted, out + simd::padded(lanes), state(*index.data));
}

void Machine::run(const plan::FromState& op, const Instruction& instruction, Slice /*slice*/) {
  const simd::State* in = states(instruction.operands[0]);
  const auto first = static_cast<double>(op.first);
  std::transform(in, in + frames_.top().lanes, frames_.cells(instruction.result),
                 [first](simd::State state) { return first + state; });
}

}  // namespace hunch::engine
