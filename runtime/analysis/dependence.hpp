// Which variables a value depends on, and in what form: as it is, affine, as a power.
#pragma once

#include <map>
#include "runtime/analysis/graph.hpp"

namespace hunch::analysis {

/// How a value depends on the variables that are being analysed.
struct Link {
  /// What it is, for any values of the other sites. Each form also allows for a value that does not depend on
  /// x just then, as when a random index picks another.
  enum Form : std::uint8_t {
    itself = 1,          // x
    share = 2,           // x or 1 - x
    power = 4,           // c · x^exponent
    affine = 8,          // b + Σ a x
    exp_affine = 16,     // c · exp(affine)
    logistic = 32,       // inv_logit(affine)
    root = 64,           // of the Cholesky factor of the matrix x
    inverse_root = 128,  // the same of its inverse
  };
  /// A set of variables; see `Dependence::members`. 0 is the empty one.
  using Reach = std::uint32_t;
  static constexpr std::uint32_t mixed = 0xffffffff;

  Reach reach = 0;
  std::uint8_t forms = 0xff;
  /// It also depends on sites that are not analysed.
  bool outside = false;
  float exponent = 0;
  /// Of `itself`, `root` and `inverse_root`: the component that it always is, or `mixed`.
  std::uint32_t component = mixed;

  bool depends() const { return reach != 0; }
  bool is(Form form) const { return (forms & form) != 0; }
};

/// Follows some sites through their blanket. It costs as much as the blanket, not the model.
class Dependence {
 public:
  /// Stands for a set that is too large to keep.
  static constexpr Link::Reach wide = 0xffffffff;
  /// What the variables are, which are numbered from 0 in their order.
  enum class Unit { site, scalar };

  explicit Dependence(const Graph& of);

  void analyse(std::span<const Site> followed, Unit unit = Unit::site);

  /// Over all its cells.
  Link link(plan::Operand operand);
  /// Of one element of a term, its own outcome included.
  Link link(std::uint32_t position, std::uint32_t element);
  std::span<const std::uint32_t> members(Link::Reach reach) const;

  /// The distinct sets that these terms reach, in increasing order.
  std::vector<Link::Reach> reaches(std::span<const Slice> of_terms);
  /// Sorted, without repeats and without the empty set.
  static std::vector<Link::Reach> distinct(std::vector<Link::Reach> all);
  /// A colour from 0 for each member of the sets, so that no set has one colour twice. None may be `wide`.
  std::map<std::uint32_t, std::uint32_t> colours(std::span<const Link::Reach> sets) const;
  /// The part of `blanket.derived` that computes values of this form.
  std::vector<Slice> computing(Link::Form form) const;
  /// The part of it that these terms need.
  std::vector<Slice> feeding(std::span<const Slice> of_terms);

  const Graph& graph;
  std::vector<Site> sites;
  Blanket blanket;
  /// The slices of the blanket that have a weight.
  std::vector<Slice> terms;

 private:
  struct Cell {
    Link link{.outside = true};
    Site producer{};
    std::uint32_t visit = 0;
  };

  /// Collects links, and gives the one that holds whichever of them is picked.
  class Union;

  Link at(plan::Operand operand, std::uint32_t k) const {
    return operand.is_fixed() ? Link() : cells_[graph.cell(operand) + k].link;
  }
  void set(Site producer, std::uint32_t k, Link link);
  Link::Reach intern(std::vector<std::uint32_t>& variables);
  void follow(Site element);
  Link through_map(const plan::Instruction& instruction, std::uint32_t element);
  void through_factor(Site element, Link all);

  std::vector<Cell> cells_;
  std::vector<std::uint32_t> touched_;
  std::uint32_t visits_ = 0;
  std::vector<std::uint32_t> set_starts_;
  std::vector<std::uint32_t> set_members_;
  std::map<std::vector<std::uint32_t>, Link::Reach> sets_;
  /// Of long operands, which many elements may share.
  std::map<plan::Operand, Link> joined_;
};

/// Appends an element, to the last slice if it follows that.
void append(std::vector<Slice>& slices, Site element);

}  // namespace hunch::analysis
