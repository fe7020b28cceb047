#include <algorithm>

#include "runtime/engine/machine.hpp"
#include "stdlib/simd/rows.hpp"

namespace hunch::engine {

using plan::Instruction;

/// Dead lanes and the padding get a valid state too, since tables are indexed by them.
void Machine::run(const plan::Narrow& op, const Instruction& instruction, Slice /*slice*/) {
  const stdlib::Column index = column(instruction.operands[0]);
  const std::size_t lanes = frame_->lanes;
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

void Machine::run(const plan::Widen& op, const Instruction& instruction, Slice /*slice*/) {
  const simd::State* in = states(instruction.operands[0]);
  const auto first = static_cast<double>(op.first);
  std::transform(in, in + frame_->lanes, cells(instruction.result),
                 [first](simd::State state) { return first + state; });
}

const simd::State* Machine::find_rows(const stdlib::Table& table, std::span<const plan::Operand> parents) {
  if (parents.size() == 1) return states(parents[0]);
  row_terms_.resize(parents.size());
  std::size_t stride = 1;
  for (std::size_t p = parents.size(); p-- > 0; stride *= table.parents()[p].extent) {
    row_terms_[p].states = states(parents[p]);
    row_terms_[p].stride = static_cast<std::uint16_t>(stride);
  }
  simd::State* rows = states_.data() + code_.state_count() * padded_lanes_;
  simd::find_rows(row_terms_, rows, frame_->lanes);
  return rows;
}

const std::uint32_t* Machine::find_wide_rows(const stdlib::Table& table,
                                             std::span<const plan::Operand> parents) {
  wide_rows_.assign(frame_->lanes, 0);
  for (std::size_t p = 0; p < parents.size(); ++p) {
    const auto extent = static_cast<std::uint32_t>(table.parents()[p].extent);
    std::transform(wide_rows_.begin(), wide_rows_.end(), states(parents[p]), wide_rows_.begin(),
                   [extent](std::uint32_t row, simd::State state) { return row * extent + state; });
  }
  return wide_rows_.data();
}

/// One byte decides most draws. The others get more random bits below it, so each state has its exact
/// probability.
void Machine::run(const plan::DrawState& op, const Instruction& instruction, Slice /*slice*/) {
  const stdlib::Table& table = *op.table;
  const std::size_t lanes = frame_->lanes;
  simd::State* out = states(instruction.result);
  if (table.has_thresholds()) {
    random_->bits(bits_.data(), simd::padded(lanes) / 8);
    const auto* bytes = reinterpret_cast<const std::int8_t*>(bits_.data());
    const simd::State* rows = find_rows(table, instruction.operands);
    simd::draw_states(table.thresholds(), rows, bytes, out, lanes);
    wide_rows_.resize(std::max(wide_rows_.size(), simd::padded(lanes) + 2));
    for (const std::uint32_t i :
         std::span(wide_rows_).first(simd::find_undecided(out, lanes, wide_rows_.data()))) {
      out[i] = static_cast<simd::State>(table.state_at(rows[i], (bytes[i] + 128 + random_->uniform()) / 256));
    }
  } else {
    const std::uint32_t* rows = find_wide_rows(table, instruction.operands);
    random_->uniform(terms_.data(), lanes);
    for (std::size_t i = 0; i < lanes; ++i)
      out[i] = static_cast<simd::State>(table.state_at(rows[i], terms_.data()[i]));
  }
  std::fill(out + lanes, out + simd::padded(lanes), 0);
}

void Machine::run(const plan::ScoreState& op, const Instruction& instruction, Slice /*slice*/) {
  const double outcome = *column(instruction.operands[0]).data;
  const Interval outcomes = op.table->states().indices();
  if (!outcomes.contains(outcome)) {
    std::fill_n(frame_->weights, frame_->lanes, -infinity);
    return;
  }
  const double* log_masses = op.table->log_column(static_cast<std::size_t>(outcome - outcomes.lower));
  const auto parents = std::span(instruction.operands).subspan(1);
  if (op.table->has_thresholds())
    return simd::add_by_row(log_masses, find_rows(*op.table, parents), frame_->weights, frame_->lanes);
  const std::uint32_t* rows = find_wide_rows(*op.table, parents);
  for (std::size_t i = 0; i < frame_->lanes; ++i) frame_->weights[i] += log_masses[rows[i]];
}

}  // namespace hunch::engine
