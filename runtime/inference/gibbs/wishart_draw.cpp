// The conjugate update of precision and covariance matrices.
#include <algorithm>
#include <utility>
#include "runtime/inference/gibbs/updates.hpp"
#include "stdlib/distributions/square_matrix.hpp"

namespace hunch::inference::gibbs {
namespace {

using stdlib::SquareMatrix;

/// Wishart precisions or inverse Wishart covariances of normal vectors. To see which matrix a child uses just
/// now, each is set to (2 + its number)² times the identity.
class WishartDraw final : public Copyable<WishartDraw> {
 public:
  WishartDraw(Dependence& dependence, std::vector<Slice> children, bool of_precision)
      : sites_(dependence.sites),
        children_(std::move(children)),
        derived_(dependence.blanket.derived),
        of_precision_(of_precision),
        width_(dependence.graph.outcome(sites_[0]).width),
        order_(stdlib::order_of(width_)),
        old_(sites_.size() * width_),
        scatter_(old_),
        counts_(sites_.size()) {
    for (const Link::Form form : {Link::itself, Link::root, Link::inverse_root})
      std::ranges::copy(dependence.computing(form), std::back_inserter(tagging_));
    std::ranges::sort(tagging_);
  }

  void step(Chain& chain) override {
    for (std::size_t s = 0; s < sites_.size(); ++s) {
      for (std::size_t k = 0; k < width_; ++k)
        old_[s * width_ + k] = std::exchange(
            chain.outcome(sites_[s])[k], k % (order_ + 1) == 0 ? static_cast<double>((2 + s) * (2 + s)) : 0);
    }
    chain.machine.evaluate(tagging_);
    std::ranges::fill(scatter_, 0);
    std::ranges::fill(counts_, 0);
    for (const Slice& slice : children_) {
      for (std::uint32_t e = slice.first; e < slice.first + slice.count; ++e)
        add(chain, chain.graph.instruction(slice.instruction), e);
    }
    for (std::size_t s = 0; s < sites_.size(); ++s) {
      if (!draw(chain, s)) std::copy_n(&old_[s * width_], width_, chain.outcome(sites_[s]));
    }
    if (chain.machine.evaluate(derived_, Extremes::impossible) > -infinity) return;
    // A draw that rounding has made singular is not taken.
    for (std::size_t s = 0; s < sites_.size(); ++s)
      std::copy_n(&old_[s * width_], width_, chain.outcome(sites_[s]));
    chain.machine.evaluate(derived_);
  }

 private:
  void add(const Chain& chain, const plan::Instruction& term, std::uint32_t element) {
    const double tag = chain.read(arguments_of(term)[1], element);
    const auto s = static_cast<std::size_t>((of_precision_ ? 1 / tag : tag) - 1.5);
    const double* y = chain.machine.read(outcome_of(term).from(element));
    const double* mean = chain.machine.read(arguments_of(term)[0].from(element));
    ++counts_[s];
    for (std::size_t k = 0; k < width_; ++k)
      scatter_[s * width_ + k] += (y[k / order_] - mean[k / order_]) * (y[k % order_] - mean[k % order_]);
  }

  /// L Lᵀ, or its inverse.
  SquareMatrix expanded(SquareMatrix root) const {
    SquareMatrix whole(order_);
    if (!of_precision_) root.store_square({whole.view().data, width_});
    for (std::size_t k = 0; k < order_ && of_precision_; ++k) whole(k, k) = 1;
    if (of_precision_) stdlib::linear::solve_lower(root.view(), whole.view());
    if (of_precision_) stdlib::linear::solve_transposed(root.view(), whole.view());
    return whole;
  }

  /// The scale grows by the scatter: as it is for a covariance, and in its inverse for a precision.
  bool draw(Chain& chain, std::size_t s) const {
    const plan::Instruction& prior = chain.graph.instruction(sites_[s].instruction);
    const auto factor = [&](SquareMatrix& matrix) {
      for (std::size_t k = 0; k < width_; ++k)
        matrix(k / order_, k % order_) =
            matrix(std::max(k / order_, k % order_), std::min(k / order_, k % order_));
      return stdlib::linear::factor(matrix.view()) == stdlib::linear::Factored::done;
    };
    SquareMatrix scale = expanded(SquareMatrix(
        stdlib::Column{chain.machine.read(prior.operands[1].from(sites_[s].element)), false, width_}));
    for (std::size_t k = 0; k < width_; ++k) scale.view().data[k] += scatter_[s * width_ + k];
    if (!factor(scale)) return false;
    if (of_precision_) scale = expanded(scale);
    if (of_precision_ && !factor(scale)) return false;
    const double df = chain.read(prior.operands[0], sites_[s].element) + counts_[s];
    const std::array columns{stdlib::Column{&df}, stdlib::Column{scale.view().data, false, width_}};
    plan::distribution_of(prior)->draw(chain.random, stdlib::Arguments(columns),
                                       {chain.outcome(sites_[s]), width_}, 1);
    return true;
  }

  std::vector<Site> sites_;
  std::vector<Slice> children_;
  std::vector<Slice> tagging_;
  std::vector<Slice> derived_;
  bool of_precision_;
  std::size_t width_;
  std::size_t order_;
  std::vector<double> old_;
  std::vector<double> scatter_;
  std::vector<double> counts_;
};

}  // namespace

UpdatePtr wishart_draw(Dependence& dependence) {
  const stdlib::Kernel prior =
      traits_of(dependence.graph.instruction(dependence.sites[0].instruction)).kernel;
  const bool of_precision = prior == stdlib::Kernel::wishart;
  std::vector<Slice> children;
  const auto fits = [&](const Slice& slice) {
    const plan::Instruction& term = dependence.graph.instruction(children.emplace_back(slice).instruction);
    if (traits_of(term).kernel != stdlib::Kernel::multi_normal ||
        !sole_parameter(dependence, slice, 1).is(of_precision ? Link::inverse_root : Link::root))
      return false;
    const plan::Operand root = arguments_of(term)[1].from(slice.first);
    for (std::uint32_t k = 0; k < root.extent(slice.count); ++k) {
      if (dependence.link({root.reg, root.offset + k, 1, 1}).component != k % root.width) return false;
    }
    return root.width == dependence.graph.outcome(dependence.sites[0]).width;
  };
  if ((!of_precision && prior != stdlib::Kernel::inv_wishart) || !has_only_children(dependence, fits))
    return nullptr;
  return std::make_unique<WishartDraw>(dependence, std::move(children), of_precision);
}

}  // namespace hunch::inference::gibbs
