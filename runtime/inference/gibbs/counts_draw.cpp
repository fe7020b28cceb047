// The conjugate update of beta and Dirichlet probabilities.
#include <algorithm>
#include "runtime/inference/gibbs/updates.hpp"

namespace hunch::inference::gibbs {
namespace {

/// Beta and Dirichlet sites, whose children add their counts to the prior's. To see which probability a child
/// uses just now, each is set to a tag that no probability can be: 2 + its number. Its complement is then -1
/// - that number.
class CountsDraw final : public Copyable<CountsDraw> {
 public:
  struct Child {
    Slice slice;
    stdlib::CountLikelihood likelihood;
  };

  CountsDraw(Dependence& dependence, std::vector<Child> children)
      : sites_(dependence.sites),
        children_(std::move(children)),
        tagging_(dependence.computing(Link::share)),
        derived_(dependence.blanket.derived),
        width_(dependence.graph.outcome(sites_[0]).width),
        is_beta_(dependence.graph.distribution(sites_[0]).signature().rank == 0),
        counts_(sites_.size() * (is_beta_ ? 2 : width_)),
        drawn_(sites_.size() * width_) {}

  void step(Chain& chain) override {
    const plan::Instruction& prior = chain.graph.instruction(sites_[0].instruction);
    const std::size_t n = sites_.size();
    for (std::size_t s = 0; s < n; ++s) {
      for (std::uint32_t k = 0; k < width_; ++k) {
        counts_[k * n + s] = chain.read(prior.operands[0], sites_[s].element, k);
        chain.outcome(sites_[s])[k] = static_cast<double>(2 + k * n + s);
      }
      if (is_beta_) counts_[n + s] = chain.read(prior.operands[1], sites_[s].element);
    }
    chain.machine.evaluate(tagging_);
    for (const Child& child : children_) count(chain, child);
    const std::array columns{stdlib::Column{counts_.data(), true, width_, n},
                             stdlib::Column{counts_.data() + (is_beta_ ? n : 0), true}};
    plan::distribution_of(prior)->draw(chain.random,
                                       stdlib::Arguments({columns.data(), prior.operands.size()}),
                                       {drawn_.data(), width_, n}, n);
    for (std::size_t s = 0; s < n; ++s) {
      for (std::uint32_t k = 0; k < width_; ++k) chain.outcome(sites_[s])[k] = drawn_[k * n + s];
    }
    chain.machine.evaluate(derived_);
  }

 private:
  void add(double tag, double count) {
    if (tag >= 2) counts_[static_cast<std::size_t>(tag) - 2] += count;
    if (tag <= -1) counts_[sites_.size() + static_cast<std::size_t>(-1 - tag)] += count;
  }

  void count(const Chain& chain, const Child& child) {
    using enum stdlib::CountLikelihood::Outcome;
    const auto [outcome, position] = child.likelihood;
    const plan::Instruction& term = chain.graph.instruction(child.slice.instruction);
    const plan::Operand parameter = arguments_of(term)[position];
    const double* tags = chain.machine.read(parameter.from(child.slice.first));
    const double* y = chain.machine.read(outcome_of(term).from(child.slice.first));
    for (std::uint32_t i = 0; i < child.slice.count;
         ++i, tags += parameter.step, y += outcome_of(term).step) {
      if (outcome == category) add(tags[static_cast<std::size_t>(*y) - 1], 1);
      for (std::uint32_t k = 0; outcome == counts && k < parameter.width; ++k) add(tags[k], y[k]);
      if (child.likelihood.has_categories()) continue;
      const double n = position == 0 ? 1 : chain.read(arguments_of(term)[0], child.slice.first + i);
      add(*tags, outcome == successes ? *y : n);
      add(1 - *tags, outcome == successes ? n - *y : *y);
    }
  }

  std::vector<Site> sites_;
  std::vector<Child> children_;
  std::vector<Slice> tagging_;
  std::vector<Slice> derived_;
  std::uint32_t width_;
  bool is_beta_;
  /// [component][site]
  std::vector<double> counts_;
  std::vector<double> drawn_;
};

}  // namespace

UpdatePtr counts_draw(Dependence& dependence) {
  const stdlib::Kernel prior =
      traits_of(dependence.graph.instruction(dependence.sites[0].instruction)).kernel;
  const bool is_beta = prior == stdlib::Kernel::beta;
  std::vector<CountsDraw::Child> children;
  const auto fits = [&](const Slice& slice) {
    const auto& likelihood = traits_of(dependence.graph.instruction(slice.instruction)).counts;
    if (!likelihood || (!is_beta && !likelihood->has_categories())) return false;
    children.push_back({slice, *likelihood});
    return sole_parameter(dependence, slice, likelihood->parameter).is(is_beta ? Link::share : Link::itself);
  };
  if ((!is_beta && prior != stdlib::Kernel::dirichlet) || !has_only_children(dependence, fits))
    return nullptr;
  return std::make_unique<CountsDraw>(dependence, std::move(children));
}

}  // namespace hunch::inference::gibbs
