// The sparse Jacobian of affine arrays, with symbolic entries.
#pragma once

#include "compiler/autodiff/coefficients.hpp"
#include "compiler/autodiff/order.hpp"

namespace hunch::autodiff {

/// Each element of some arrays, as a sum of coefficients times columns.
///
/// The columns are the elements of the variables, then the number 1, then the *hubs*: sums over many
/// variables, which would make every row that reads them dense.
struct AffineRows {
  struct Entry {
    std::uint32_t row;
    std::uint32_t column;
    Coefficients::Atom atom;
    double weight;
  };

  /// The arrays must be affine in the variables. Each gets `sizes` rows, and after them each hub gets one.
  /// Nothing if that takes more than `most_entries`.
  static std::optional<AffineRows> of(std::span<const Symbol> arrays, std::span<const std::size_t> sizes,
                                      std::span<const Symbol> variables, Coefficients& coefficients,
                                      std::size_t most_entries);

  /// By column. One may come with several atoms.
  std::span<const Entry> operator[](std::size_t row) const {
    return std::span(entries).subspan(starts[row], starts[row + 1] - starts[row]);
  }
  std::span<const Entry> hub(std::size_t number) const { return (*this)[starts.size() - 1 - hubs + number]; }

  std::vector<Entry> entries;
  std::vector<std::size_t> starts;
  /// The column of the number 1, which is also the count of the variables' elements.
  std::uint32_t constant = 0;
  std::uint32_t hubs = 0;
};

}  // namespace hunch::autodiff
