// The precision and the shift of sites that are jointly normal given the rest.
#pragma once

#include "runtime/analysis/dependence.hpp"
#include "runtime/engine/chain_machine.hpp"
#include "stdlib/math/sparse_cholesky.hpp"

namespace hunch::analysis {

/// The Gaussian terms of some sites, as -½ xᵀ Q x + hᵀ x.
///
/// Each term is a residual b + A x over its scale. Evaluating the residuals at 0 shows b. Evaluating them
/// with the variables of one colour far from 0 shows their columns of A, since no residual has two of one
/// colour. What depends on no other site is summed only once.
class GaussianSystem {
 public:
  /// `dependence` is by scalars. Nothing if Q would be too full.
  static std::optional<GaussianSystem> of(Dependence& dependence, std::span<const Slice> terms);

  /// For the present values of the other sites. It may overwrite the variables, and what is affine in them.
  void assemble(engine::ChainMachine& machine);

  const stdlib::linear::SparsePattern& pattern() const { return layout_->pattern; }
  /// Of the variables, by their rank in the pattern.
  const std::vector<std::uint32_t>& cells() const { return layout_->cells; }
  /// Q at the places of the pattern, and then h by rank.
  std::vector<double> values;

 private:
  /// The variables of a residual: their colours, and the places of their products in `values`, row by row
  /// with h last in each.
  struct Clique {
    std::vector<std::uint32_t> colours;
    std::vector<std::uint32_t> places;
  };

  struct Term {
    Slice slice;
    plan::Operand outcome, mean, scale;
    bool of_log, of_vectors;
    /// Its sums change by one factor at most, from a scale that all elements share.
    bool steady;
    std::size_t first_row;
    std::vector<std::uint32_t> cliques;
  };

  struct Layout {
    stdlib::linear::SparsePattern pattern;
    std::vector<std::uint32_t> cells;
    std::vector<std::vector<std::uint32_t>> cells_by_colour;
    std::vector<Clique> cliques;
    std::vector<Term> terms;
    std::vector<Slice> affine;
    std::size_t rows = 0;
    /// Whether A or b depends on other sites.
    bool changing = false;
  };

  explicit GaussianSystem(std::shared_ptr<const Layout> layout) : layout_(std::move(layout)) {}

  void probe(engine::ChainMachine& machine);
  void read_residuals(const engine::ChainMachine& machine, double* out) const;
  void add(const engine::ChainMachine& machine, const Term& term, bool unscaled);
  /// For scalars with one scale and one clique.
  void add_as_columns(const Term& term, double weight);
  void remember(const engine::ChainMachine& machine);

  std::shared_ptr<const Layout> layout_;
  /// b, and then the column of each colour.
  std::vector<double> design_;
  std::vector<double> block_;
  /// For each steady term: places in `values`, and what it adds there.
  std::vector<std::vector<std::pair<std::uint32_t, double>>> sums_;
};

}  // namespace hunch::analysis
