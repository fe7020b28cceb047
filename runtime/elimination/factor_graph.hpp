// A finite model as a product of tables.
#pragma once

#include "runtime/elimination/elimination.hpp"
#include "runtime/engine/machine.hpp"

namespace hunch::elimination {

/// Why a model has no factor graph of a workable size.
struct Intractable : Fault {
  using Fault::Fault;
};

/// A finite, discrete model as tables of log weights, in the order of its statements.
/// Beside the model's own variables it has helpers, which stand for computed values such as partial sums.
struct FactorGraph {
  /// A scalar that is drawn.
  struct Drawn {
    plan::Operand cell;
    /// Its value; the scope is empty if it has only one.
    Table value;
  };

  std::vector<std::uint32_t> sizes;
  std::vector<Table> factors;
  std::vector<Span> places;
  std::vector<Drawn> drawn;

  /// The log of the total weight of the first `count` factors, and perhaps one more. Throws Intractable.
  double log_total(std::size_t count, const Table* extra, double most_entries, const Budget& budget) const;
  /// Throws Intractable, or a Fault at the first statement that no state satisfies.
  Elimination eliminate(double most_entries, const Budget& budget, Combination how = Combination::sum) const;
};

}  // namespace hunch::elimination
