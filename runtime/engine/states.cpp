// Draws and scores by table, on bytes.
#include <algorithm>

#include "runtime/engine/states.hpp"
#include "stdlib/simd/rows.hpp"

namespace hunch::engine {

StateRegisters::StateRegisters(const Code& code, std::size_t most_lanes)
    : code_(code),
      padded_lanes_(simd::padded(most_lanes)),
      states_((code.state_count() + 1) * padded_lanes_),
      bits_(padded_lanes_ / 8) {}

const simd::State* StateRegisters::find_rows(const stdlib::Table& table,
                                             std::span<const plan::Operand> parents, std::size_t lanes) {
  if (parents.size() == 1) return at(parents[0]);
  row_terms_.resize(parents.size());
  std::size_t stride = 1;
  for (std::size_t p = parents.size(); p-- > 0; stride *= table.parents()[p].extent) {
    row_terms_[p].states = at(parents[p]);
    row_terms_[p].stride = static_cast<std::uint16_t>(stride);
  }
  simd::State* rows = states_.data() + code_.state_count() * padded_lanes_;
  simd::find_rows(row_terms_, rows, lanes);
  return rows;
}

const std::uint32_t* StateRegisters::find_wide_rows(const stdlib::Table& table,
                                                    std::span<const plan::Operand> parents,
                                                    std::size_t lanes) {
  wide_rows_.assign(lanes, 0);
  for (std::size_t p = 0; p < parents.size(); ++p) {
    const auto extent = static_cast<std::uint32_t>(table.parents()[p].extent);
    std::transform(wide_rows_.begin(), wide_rows_.end(), at(parents[p]), wide_rows_.begin(),
                   [extent](std::uint32_t row, simd::State state) { return row * extent + state; });
  }
  return wide_rows_.data();
}

/// One byte decides most draws. The others get more random bits below it, so each state has its exact
/// probability.
void StateRegisters::draw(const stdlib::Table& table, std::span<const plan::Operand> parents,
                          plan::Operand result, std::size_t lanes, stdlib::Random& random, double* spare) {
  simd::State* out = at(result);
  if (table.has_thresholds()) {
    random.bits(bits_.data(), simd::padded(lanes) / 8);
    const auto* bytes = reinterpret_cast<const std::int8_t*>(bits_.data());
    const simd::State* rows = find_rows(table, parents, lanes);
    simd::draw_states(table.thresholds(), rows, bytes, out, lanes);
    wide_rows_.resize(std::max(wide_rows_.size(), simd::padded(lanes) + 2));
    for (const std::uint32_t i :
         std::span(wide_rows_).first(simd::find_undecided(out, lanes, wide_rows_.data()))) {
      out[i] = static_cast<simd::State>(table.state_at(rows[i], (bytes[i] + 128 + random.uniform()) / 256));
    }
  } else {
    const std::uint32_t* rows = find_wide_rows(table, parents, lanes);
    random.uniform(spare, lanes);
    for (std::size_t i = 0; i < lanes; ++i)
      out[i] = static_cast<simd::State>(table.state_at(rows[i], spare[i]));
  }
  std::fill(out + lanes, out + simd::padded(lanes), 0);
}

void StateRegisters::score(const stdlib::Table& table, std::span<const plan::Operand> parents, double outcome,
                           std::size_t lanes, double* weights) {
  const Interval outcomes = table.states().indices();
  if (!outcomes.contains(outcome)) {
    std::fill_n(weights, lanes, -infinity);
    return;
  }
  const double* log_masses = table.log_column(static_cast<std::size_t>(outcome - outcomes.lower));

  if (table.has_thresholds())
    return simd::add_by_row(log_masses, find_rows(table, parents, lanes), weights, lanes);
  const std::uint32_t* rows = find_wide_rows(table, parents, lanes);
  for (std::size_t i = 0; i < lanes; ++i) weights[i] += log_masses[rows[i]];
}

}  // namespace hunch::engine
