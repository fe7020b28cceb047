// The loops of a sparse Cholesky factor on a narrow band, as a chain of normals gives.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

namespace hunch::stdlib::linear {

/// The columns from `first` to `end`, each with the `Width` rows below its diagonal and no others. Each waits
/// for the one before it, so what they hand on stays in registers.
template <std::size_t Width>
struct Band {
  const std::uint32_t* starts;
  std::size_t first;
  std::size_t end;

  void eliminate(double* values) const {
    Triangle left{};
    for_window([&](std::size_t r, std::size_t c) { left[r][c] = values[starts[first + r] + c - r]; });
    for (std::size_t j = first; j < end; ++j) {
      double* const column = values + starts[j];
      std::array<double, Width + 1> a;
      for (std::size_t c = 0; c <= Width; ++c) a[c] = c < Width ? left[0][c] : column[c];
      const double inverse = 1 / a[0];
      for_window([&](std::size_t r, std::size_t c) {
        left[r][c] = (c + 1 < Width ? left[r + 1][c + 1] : values[starts[j + r + 1] + c - r]) -
                     a[r + 1] * a[c + 1] * inverse;
      });
      column[0] = std::sqrt(a[0]);
      for (std::size_t c = 1; c <= Width; ++c) column[c] = a[c] * (column[0] * inverse);
    }
    for_window([&](std::size_t r, std::size_t c) { values[starts[end + r] + c - r] = left[r][c]; });
  }

  /// The window has the adjoints of the later columns, with the diagonal doubled.
  void pull_back(const double* factor, double* adjoint) const {
    Triangle later{};
    for_window([&](std::size_t r, std::size_t c) {
      later[r][c] = (r == c ? 2 : 1) * adjoint[starts[end + r] + c - r];
    });
    for (std::size_t j = end; j-- > first;) {
      const double* const l = factor + starts[j];
      double* const own = adjoint + starts[j];
      const double inverse = 1 / l[0];
      std::array<double, Width + 1> row;
      for (std::size_t c = 0; c <= Width; ++c) row[c] = own[c] * inverse;
      for (std::size_t r = Width; r-- > 0;) {
        for (std::size_t c = Width; c-- > 0;)
          row[r + 1] -= (r < c ? later[r][c] : later[c][r]) * (l[c + 1] * inverse);
        row[0] -= (own[r + 1] = row[r + 1]) * (l[r + 1] * inverse);
      }
      own[0] = row[0] / 2;
      const Triangle before = later;
      for_window([&](std::size_t r, std::size_t c) { later[r][c] = r == 0 ? row[c] : before[r - 1][c - 1]; });
    }
  }

  void solve_lower(const double* factor, double* x) const {
    std::array<double, Width> next;
    for (std::size_t k = 0; k < Width; ++k) next[k] = x[first + k];
    for (std::size_t j = first; j < end; ++j) {
      const double* const l = factor + starts[j];
      const double inverse = 1 / l[0];
      const double own = next[0];
      x[j] = own * inverse;
      for (std::size_t k = 1; k <= Width; ++k)
        next[k - 1] = (k < Width ? next[k] : x[j + k]) - l[k] * inverse * own;
    }
    for (std::size_t k = 0; k < Width; ++k) x[end + k] = next[k];
  }

  void solve_transposed(const double* factor, double* x) const {
    std::array<double, Width> later;
    for (std::size_t k = 0; k < Width; ++k) later[k] = x[end + k];
    for (std::size_t j = end; j-- > first;) {
      const double* const l = factor + starts[j];
      const double inverse = 1 / l[0];
      double own = x[j] * inverse;
      for (std::size_t k = Width; k > 0; --k) own -= l[k] * inverse * later[k - 1];
      for (std::size_t k = Width; --k > 0;) later[k] = later[k - 1];
      x[j] = later[0] = own;
    }
  }

  void negated_outer(const double* a, const double* b, double* out) const {
    out += starts[first];
    for (std::size_t j = first; j < end; ++j) {
      const double own = -b[j];
      for (std::size_t k = 0; k <= Width; ++k) *out++ = a[j + k] * own;
    }
  }

 private:
  using Triangle = std::array<std::array<double, Width>, Width>;

  template <class Visit>
  static void for_window(Visit visit) {
    for (std::size_t r = 0; r < Width; ++r) {
      for (std::size_t c = r; c < Width; ++c) visit(r, c);
    }
  }
};

}  // namespace hunch::stdlib::linear
