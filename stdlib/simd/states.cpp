// The kernels on states that are held as bytes.
#include <algorithm>
#include <array>
#include <bit>

#include "stdlib/simd/rows.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stdlib/simd/states.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace hunch::simd::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

#if HWY_TARGET == HWY_SCALAR

void find_row_lanes(std::span<const RowTerm> terms, State* rows, std::size_t n) {
  std::fill_n(rows, n, 0);
  for (const RowTerm& term : terms) {
    for (std::size_t i = 0; i < n; ++i) rows[i] += term.states[i] * term.stride;
  }
}

void draw_state_lanes(const Thresholds& table, const State* rows, const std::int8_t* bytes, State* out,
                      std::size_t n) {
  for (std::size_t i = 0; i < padded(n); ++i) {
    const std::int8_t* threshold = table.values + rows[i];
    State state = 0;
    for (; state + 1U < table.states && bytes[i] > *threshold; ++state) threshold += table.row_stride;
    out[i] = state + 1U < table.states && bytes[i] == *threshold ? undecided : state;
  }
}

void tally_state_lanes(std::span<const StateTally> tallies, const double* w, std::size_t n) {
  for (const StateTally& tally : tallies) {
    for (std::size_t i = 0; i < n; ++i) {
      tally.sums[std::size_t{2} * tally.states[i]] += w[i];
      tally.sums[std::size_t{2} * tally.states[i] + 1] += w[i] * w[i];
    }
  }
}

HWY_INLINE std::uint64_t undecided_among(const State* states) {
  std::uint64_t mask = 0;
  for (std::size_t i = 0; i < state_padding; ++i)
    mask |= std::uint64_t{states[i] == undecided ? 1U : 0U} << i;
  return mask;
}

#else

constexpr hn::CappedTag<std::int8_t, state_padding> d;
constexpr std::size_t width = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;

HWY_INLINE Vector load(const State* states) {
  return hn::LoadU(d, reinterpret_cast<const std::int8_t*>(states));
}
HWY_INLINE void store(Vector states, State* out) {
  hn::StoreU(states, d, reinterpret_cast<std::int8_t*>(out));
}

/// A bit for each of `state_padding` lanes.
HWY_INLINE std::uint64_t undecided_among(const State* states) {
  std::uint64_t mask = 0;
  for (std::size_t i = 0; i < state_padding; i += width) {
    std::array<std::uint8_t, 8> bytes{};
    hn::StoreMaskBits(d, hn::Eq(load(states + i), hn::Set(d, static_cast<std::int8_t>(undecided))),
                      bytes.data());
    mask |= std::bit_cast<std::uint64_t>(bytes) << i;
  }
  return mask;
}

/// No product carries out of its byte, so two bytes can be multiplied as one number.
template <std::size_t Count, bool First>
HWY_INLINE void add_row_terms(const RowTerm* first, State* rows, std::size_t n) {
  const hn::Repartition<std::uint16_t, decltype(d)> pairs;
  std::array<RowTerm, Count> terms;
  std::copy_n(first, Count, terms.begin());
  for (std::size_t i = 0; i < n; i += width) {
    auto row = First ? hn::Zero(pairs) : hn::BitCast(pairs, load(rows + i));
    for (const RowTerm& term : terms)
      row = hn::Add(row, hn::Mul(hn::BitCast(pairs, load(term.states + i)), hn::Set(pairs, term.stride)));
    store(hn::BitCast(d, row), rows + i);
  }
}

void find_row_lanes(std::span<const RowTerm> terms, State* rows, std::size_t n) {
  switch (terms.size()) {
    case 0: return add_row_terms<0, true>(terms.data(), rows, n);
    case 1: return add_row_terms<1, true>(terms.data(), rows, n);
    case 2: return add_row_terms<2, true>(terms.data(), rows, n);
    case 3: return add_row_terms<3, true>(terms.data(), rows, n);
    default: add_row_terms<4, true>(terms.data(), rows, n);
  }
  for (const RowTerm& term : terms.subspan(4)) add_row_terms<1, false>(&term, rows, n);
}

/// column[row], by one byte shuffle for each 16 rows.
template <int Parts>
HWY_INLINE Vector look_up(const std::int8_t* column, Vector row) {
  const Vector within = Parts == 1 ? row : hn::And(row, hn::Set(d, 15));
  Vector found = hn::TableLookupBytes(hn::LoadDup128(d, column), within);
  for (std::size_t part = 1; part < Parts; ++part) {
    const auto beyond = hn::Gt(row, hn::Set(d, static_cast<std::int8_t>(16 * part - 1)));
    found =
        hn::IfThenElse(beyond, hn::TableLookupBytes(hn::LoadDup128(d, column + 16 * part), within), found);
  }
  return found;
}

template <int Parts>
HWY_INLINE void draw_from(Thresholds table, const State* rows, const std::int8_t* bytes, State* out,
                          std::size_t n) {
  for (std::size_t i = 0; i < n; i += width) {
    const Vector row = load(rows + i);
    const Vector byte = hn::LoadU(d, bytes + i);
    Vector state = hn::Zero(d);
    Vector tied = hn::Zero(d);
    for (std::size_t k = 0; k + 1 < table.states; ++k) {
      const Vector threshold = look_up<Parts>(table.values + k * table.row_stride, row);
      state = hn::Sub(state, hn::VecFromMask(d, hn::Gt(byte, threshold)));
      tied = hn::Or(tied, hn::VecFromMask(d, hn::Eq(byte, threshold)));
    }
    store(hn::Or(state, tied), out + i);
  }
}

void draw_state_lanes(const Thresholds& table, const State* rows, const std::int8_t* bytes, State* out,
                      std::size_t n) {
  switch (table.row_stride / 16) {
    case 1: return draw_from<1>(table, rows, bytes, out, n);
    case 2: return draw_from<2>(table, rows, bytes, out, n);
    case 4: return draw_from<4>(table, rows, bytes, out, n);
    default: return draw_from<8>(table, rows, bytes, out, n);
  }
}

template <std::size_t Count>
HWY_INLINE void tally_together(const StateTally* first, const double* w, std::size_t n) {
  const hn::Full128<double> two;
  std::array<StateTally, Count> tallies;
  std::copy_n(first, Count, tallies.begin());
  for (std::size_t i = 0; i < n; ++i) {
    const auto weight = hn::Set(two, w[i]);
    const auto pair = hn::InterleaveLower(two, weight, hn::Mul(weight, weight));
    for (const StateTally& tally : tallies) {
      double* sum = tally.sums + std::size_t{2} * tally.states[i];
      hn::StoreU(hn::Add(hn::LoadU(two, sum), pair), two, sum);
    }
  }
}

/// Several at once, since each waits for its last store when the same state comes up again.
void tally_state_lanes(std::span<const StateTally> tallies, const double* w, std::size_t n) {
  for (std::size_t first = 0; first < tallies.size(); first += 4) {
    switch (tallies.size() - first) {
      case 1: tally_together<1>(&tallies[first], w, n); break;
      case 2: tally_together<2>(&tallies[first], w, n); break;
      case 3: tally_together<3>(&tallies[first], w, n); break;
      default: tally_together<4>(&tallies[first], w, n);
    }
  }
}

#endif

/// A branch on each find would be mispredicted, so the first two of each word are written whether they exist
/// or not.
std::size_t find_undecided_lanes(const State* states, std::size_t n, std::uint32_t* lanes) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < n; i += state_padding) {
    std::uint64_t mask = undecided_among(states + i);
    if (n - i < state_padding) mask &= (std::uint64_t{1} << (n - i)) - 1;
    const auto take = [&]() HWY_ATTR {
      lanes[count] = static_cast<std::uint32_t>(i) +
                     static_cast<std::uint32_t>(std::countr_zero(mask | std::uint64_t{1} << 63U));
      count += mask != 0 ? 1 : 0;
      mask &= mask - 1;
    };
    take();
    take();
    while (HWY_UNLIKELY(mask != 0)) take();
  }
  return count;
}

void add_row_lanes(const double* HWY_RESTRICT column, const State* HWY_RESTRICT rows,
                   double* HWY_RESTRICT total, std::size_t n) {
  std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  // Plain loads are faster than a gather, and than what the compiler makes of the last loop.
  const hn::Full128<double> two;
#pragma GCC unroll 4
  for (; i + 2 <= n; i += 2) {
    const auto found =
        hn::InterleaveLower(two, hn::Set(two, column[rows[i]]), hn::Set(two, column[rows[i + 1]]));
    hn::StoreU(hn::Add(hn::LoadU(two, total + i), found), two, total + i);
  }
#endif
  for (; i < n; ++i) total[i] += column[rows[i]];
}

}  // namespace hunch::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hunch::simd {

HWY_EXPORT(find_row_lanes);
HWY_EXPORT(draw_state_lanes);
HWY_EXPORT(tally_state_lanes);
HWY_EXPORT(find_undecided_lanes);
HWY_EXPORT(add_row_lanes);

std::size_t find_undecided(const State* states, std::size_t n, std::uint32_t* lanes) {
  return HWY_DYNAMIC_DISPATCH(find_undecided_lanes)(states, n, lanes);
}

void add_by_row(const double* column, const State* rows, double* total, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(add_row_lanes)(column, rows, total, n);
}

void find_rows(std::span<const RowTerm> terms, State* rows, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(find_row_lanes)(terms, rows, n);
}

void draw_states(const Thresholds& table, const State* rows, const std::int8_t* bytes, State* out,
                 std::size_t n) {
  HWY_DYNAMIC_DISPATCH(draw_state_lanes)(table, rows, bytes, out, n);
}

void tally_states(std::span<const StateTally> tallies, const double* w, std::size_t n) {
  HWY_DYNAMIC_DISPATCH(tally_state_lanes)(tallies, w, n);
}

}  // namespace hunch::simd
#endif
