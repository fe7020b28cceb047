// Products in tiles that stay in registers, and a blocked Cholesky factor with its adjoint.
#include "stdlib/simd/matrices.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stdlib/simd/matrices.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include "stdlib/simd/functions_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace hunch::simd::HWY_NAMESPACE {

/// It touches no memory past `count` values, which is at least 1.
HWY_INLINE Vector load_first(const double* x, std::size_t count) {
#if HWY_MEM_OPS_MIGHT_FAULT
  if (count >= width) return hn::LoadU(d, x);
  // Not through a buffer, since a vector that is loaded from scalar stores waits for them.
  Vector lanes = hn::Set(d, *x);
  for (std::size_t i = 1; i + 1 < width; ++i)
    lanes = hn::IfThenElse(hn::FirstN(d, i), lanes, hn::Set(d, x[std::min(i, count - 1)]));
  return hn::IfThenElseZero(hn::FirstN(d, count), lanes);
#else
  return hn::MaskedLoad(hn::FirstN(d, count), d, x);
#endif
}

HWY_INLINE void store_first(Vector value, double* x, std::size_t count) {
#if HWY_MEM_OPS_MIGHT_FAULT
  if (count >= width) return hn::StoreU(value, d, x);
  std::array<double, width> lanes;
  hn::StoreU(value, d, lanes.data());
  for (std::size_t i = 0; i + 1 < width; ++i) x[std::min(i, count - 1)] = lanes[std::min(i, count - 1)];
#else
  hn::BlendedStore(value, hn::FirstN(d, count), d, x);
#endif
}

/// `Height` rows by `Length` vectors, of which the last has `last` values.
template <std::size_t Height, std::size_t Length>
HWY_INLINE void add_tile(std::size_t inner, std::size_t last, double scale, Strided a, Rows<const double> b,
                         Rows<double> total) {
  const auto load = [last](const double* row, std::size_t v) HWY_ATTR {
    return v + 1 < Length ? hn::LoadU(d, row + v * width) : load_first(row + v * width, last);
  };
  std::array<std::array<Vector, Length>, Height> sums;
  for (auto& row : sums) row.fill(hn::Zero(d));
  for (std::size_t k = 0; k < inner; ++k, a.data += a.column_stride, b.data += b.stride) {
    std::array<Vector, Length> right;
    for (std::size_t v = 0; v < Length; ++v) right[v] = load(b.data, v);
    for (std::size_t i = 0; i < Height; ++i) {
      const Vector left = hn::Set(d, a.data[i * a.row_stride]);
      for (std::size_t v = 0; v < Length; ++v) sums[i][v] = hn::MulAdd(left, right[v], sums[i][v]);
    }
  }
  for (std::size_t i = 0; i < Height; ++i, total.data += total.stride) {
    for (std::size_t v = 0; v < Length; ++v) {
      const Vector sum = hn::MulAdd(hn::Set(d, scale), sums[i][v], load(total.data, v));
      v + 1 < Length ? hn::StoreU(sum, d, total.data + v * width)
                     : store_first(sum, total.data + v * width, last);
    }
  }
}

/// A strip that is known to be whole needs no register for a mask.
template <std::size_t Length, bool Whole = false>
void add_strip(ProductShape shape, double scale, Strided a, Rows<const double> b, Rows<double> total) {
  constexpr std::size_t height = 4;
  const std::size_t last = Whole ? width : shape.columns - (Length - 1) * width;
  for (std::size_t left = shape.rows; left > 0;) {
    const std::size_t taken = left >= height ? height : 1;
    taken == height ? add_tile<height, Length>(shape.inner, last, scale, a, b, total)
                    : add_tile<1, Length>(shape.inner, last, scale, a, b, total);
    left -= taken;
    a.data += taken * a.row_stride;
    total.data += taken * total.stride;
  }
}

void add_tiles(ProductShape shape, double scale, Strided a, Rows<const double> b, Rows<double> total) {
  for (std::size_t first = 0; first < shape.columns && shape.inner > 0; first += 3 * width) {
    const std::size_t columns = std::min(3 * width, shape.columns - first);
    const auto strip = columns == 3 * width  ? add_strip<3, true>
                       : columns > 2 * width ? add_strip<3>
                       : columns > width     ? add_strip<2>
                                             : add_strip<1>;
    strip({shape.rows, shape.inner, columns}, scale, a, {b.data + first, b.stride},
          {total.data + first, total.stride});
  }
}

HWY_INLINE void scale_all(double* x, std::size_t n, double factor) {
  for (std::size_t i = 0; i < n; i += width)
    store_first(hn::Mul(load_first(x + i, std::min(width, n - i)), hn::Set(d, factor)), x + i,
                std::min(width, n - i));
}

HWY_INLINE double dot_all(const double* a, const double* b, std::size_t n) {
  Vector sum = hn::Zero(d);
  for (std::size_t i = 0; i < n; i += width) {
    const std::size_t count = std::min(width, n - i);
    sum = hn::MulAdd(load_first(a + i, count), load_first(b + i, count), sum);
  }
  return hn::GetLane(hn::SumOfLanes(d, sum));
}

constexpr std::size_t block = 8;

/// Row i loses U[k, i] U[k, i…] for each pivot k above it: those of earlier blocks at once.
void eliminate_blocks(double* matrix, std::size_t n, std::size_t pivots) {
  const auto update = [=](std::size_t row, std::size_t rows, std::size_t from, std::size_t to) HWY_ATTR {
    const double* above = matrix + from * n + row;
    add_tiles({rows, to - from, n - row}, -1, {above, 1, n}, {above, n}, {matrix + row * (n + 1), n});
  };
  for (std::size_t first = 0; first < pivots; first += block) {
    const std::size_t end = std::min(first + block, pivots);
    update(first, end - first, 0, first);
    for (std::size_t i = first; i < end; ++i) {
      update(i, 1, first, i);
      double* const row = matrix + i * (n + 1);
      scale_all(row, n - i, 1 / std::sqrt(*row));
    }
  }
  for (std::size_t first = pivots; first < n; first += block)
    update(first, std::min(block, n - first), 0, pivots);
}

/// With S the adjoint of what is left after pivot k, made symmetric and with its diagonal doubled, row k of
/// the adjoint loses U[k, ·] S. It then becomes the next row of S.
void pull_back_blocks(const double* u, double* s, std::size_t n, std::size_t pivots) {
  const auto mirror = [=](std::size_t row, std::size_t from, std::size_t to) {
    for (std::size_t c = from; c < to; ++c) s[c * n + row] = s[row * n + c];
  };
  for (std::size_t i = pivots; i < n; ++i) {
    s[i * (n + 1)] *= 2;
    mirror(i, i + 1, n);
  }
  for (std::size_t end = pivots; end > 0; end -= std::min(end, block)) {
    const std::size_t first = end - std::min(end, block);
    add_tiles({end - first, n - end, n - end}, -1, {u + first * n + end, n, 1},
              {s + std::min(end * (n + 1), n * n), n}, {s + first * n + end, n});
    for (std::size_t k = end; k-- > first;) {
      const double* const right = u + k * (n + 1) + 1;
      double* const own = s + k * (n + 1);
      if (k + 1 < end)
        add_tiles({1, end - k - 1, n - end}, -1, {right, n, 1}, {s + (k + 1) * n + end, n},
                  {s + k * n + end, n});
      for (std::size_t c = k + 1; c < end; ++c) own[c - k] -= dot_all(right, s + c * n + k + 1, n - k - 1);
      const double inverse = 1 / right[-1];
      scale_all(own + 1, n - k - 1, inverse);
      *own = (*own - dot_all(own + 1, right, n - k - 1)) * inverse;
      mirror(k, k + 1, end);
    }
    for (std::size_t c = end; c < n && first > 0; ++c) {
      for (std::size_t k = first; k < end; ++k) s[c * n + k] = s[k * n + c];
    }
  }
  for (std::size_t k = 0; k < pivots; ++k) s[k * (n + 1)] /= 2;
}

/// The rows past the triangle take all columns at once, so that no sum waits for a store.
void solve_columns(const double* columns, std::size_t n, std::size_t count, double* x) {
  for (std::size_t first = 0; first < count; first += block) {
    const std::size_t end = std::min(first + block, count);
    std::array<const double*, block> starts;  // as if each column began at row 0
    for (std::size_t k = first; k < end; columns += n - k++) {
      const double* const column = starts[k - first] = columns - k;
      const double own = x[k] *= 1 / column[k];
      for (std::size_t r = k + 1; r < end; ++r) x[r] -= column[r] * own;
    }
    for (std::size_t r = end; r < n; r += width) {
      const std::size_t lanes = std::min(width, n - r);
      Vector rest = load_first(x + r, lanes);
      for (std::size_t k = first; k < end; ++k)
        rest = hn::NegMulAdd(load_first(starts[k - first] + r, lanes), hn::Set(d, x[k]), rest);
      store_first(rest, x + r, lanes);
    }
  }
}

void solve_columns_back(const double* columns, std::size_t n, std::size_t count, double* x) {
  for (std::size_t end = count; end > 0; end -= std::min(end, block)) {
    for (std::size_t k = end; k-- > end - std::min(end, block);) {
      const double* const column = columns + k * n - k * (k + 1) / 2;
      double rest = x[k] - dot_all(column + end, x + end, n - end);
      for (std::size_t r = end; --r > k;) rest -= column[r] * x[r];
      x[k] = rest * (1 / column[k]);
    }
  }
}

void outer_columns(const double* a, const double* b, std::size_t n, std::size_t count, double* columns) {
  for (std::size_t k = 0; k < count; columns += n - k++) {
    for (std::size_t r = k; r < n; r += width) {
      const std::size_t lanes = std::min(width, n - r);
      store_first(hn::Mul(load_first(a + r, lanes), hn::Set(d, -b[k])), columns + (r - k), lanes);
    }
  }
}

}  // namespace hunch::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace hunch::simd {

HWY_EXPORT(add_tiles);
void add_matrix_product(ProductShape shape, double scale, Strided a, Rows<const double> b,
                        Rows<double> total) {
  HWY_DYNAMIC_DISPATCH(add_tiles)(shape, scale, a, b, total);
}

HWY_EXPORT(eliminate_blocks);
void eliminate(double* matrix, std::size_t order, std::size_t pivots) {
  HWY_DYNAMIC_DISPATCH(eliminate_blocks)(matrix, order, pivots);
}

HWY_EXPORT(pull_back_blocks);
void pull_back_elimination(const double* factor, double* adjoint, std::size_t order, std::size_t pivots) {
  HWY_DYNAMIC_DISPATCH(pull_back_blocks)(factor, adjoint, order, pivots);
}

HWY_EXPORT(solve_columns);
void solve_packed(const double* columns, std::size_t order, std::size_t count, double* x) {
  HWY_DYNAMIC_DISPATCH(solve_columns)(columns, order, count, x);
}

HWY_EXPORT(solve_columns_back);
void solve_packed_transposed(const double* columns, std::size_t order, std::size_t count, double* x) {
  HWY_DYNAMIC_DISPATCH(solve_columns_back)(columns, order, count, x);
}

HWY_EXPORT(outer_columns);
void negated_packed_outer(const double* a, const double* b, std::size_t order, std::size_t count,
                          double* columns) {
  HWY_DYNAMIC_DISPATCH(outer_columns)(a, b, order, count, columns);
}

}  // namespace hunch::simd
#endif
