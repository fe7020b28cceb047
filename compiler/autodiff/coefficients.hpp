// Many symbolic scalars, with few nodes.
#pragma once

#include <map>
#include <unordered_map>

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// Arithmetic on single elements of arrays. It finds equal results, and gathers the others into new arrays,
/// so that the expression still works on whole arrays.
class Coefficients {
 public:
  /// An element of one of `arrays()`.
  using Atom = Sparse::Column;
  static constexpr Atom one{0, 0};

  struct Scaled {
    Atom atom = one;
    double weight = 1;
  };

  /// It looks through copies and constant factors.
  Scaled element(const Symbol& array, std::size_t index);
  Atom times(Atom a, Atom b);
  Scaled times(Scaled a, Scaled b) { return {times(a.atom, b.atom), a.weight * b.weight}; }
  /// A new array, whose rows are sums of atoms that exist. Returns its number.
  std::uint32_t add_sums(Sparse sums);

  /// All so far. Later results go into new arrays.
  const std::vector<Symbol>& arrays();

  static std::uint64_t key_of(Atom atom) { return std::uint64_t{atom.array} << 32U | atom.element; }

 private:
  /// An array that is yet to be made: products of elements of two others, or else sums.
  struct Pending {
    Sparse left;
    Sparse right;
  };
  struct Products {
    std::uint32_t array;
    std::unordered_map<std::uint64_t, std::uint32_t> elements;
  };

  std::uint32_t number_of(const Symbol& array);

  std::vector<Symbol> arrays_{Symbol(1)};
  std::unordered_map<const Node*, std::uint32_t> numbers_;
  std::map<std::uint32_t, Pending> pending_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, Products> products_;
};

}  // namespace hunch::autodiff
