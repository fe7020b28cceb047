// The updates that need no conjugacy: enumeration, slice sampling, and a draw from the prior.
#include <array>
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/mcmc/slice_search.hpp"

namespace hunch::inference::gibbs {
namespace {

class Enumeration final : public Copyable<Enumeration> {
 public:
  Enumeration(Schedule& schedule, Site site)
      : site_(site), blanket_(schedule.blanket({&site, 1})), slice_(schedule, {&site, 1}) {}

  /// The choice depends on the parents alone, which this update leaves as they are.
  void step(Chain& chain) override {
    const Interval support = chain.support(site_);
    if (!(support.upper - support.lower < analysis::most_enumerated)) return slice_.step(chain);
    double* x = chain.outcome(site_);
    const double first = std::ceil(support.lower);
    const auto count = static_cast<std::size_t>(support.upper - first) + 1;
    std::array<double, static_cast<std::size_t>(analysis::most_enumerated)> mass;
    double top = -infinity;
    for (std::size_t k = 0; k < count; ++k) {
      *x = first + static_cast<double>(k);
      top = std::max(top, mass[k] = chain.attempt(blanket_->all, Extremes::faulty));
      if (mass[k] == -infinity) chain.note_impossible();
    }
    double total = 0;
    for (std::size_t k = 0; k < count; ++k) mass[k] = total += std::exp(mass[k] - top);
    const double* found =
        std::lower_bound(mass.data(), mass.data() + count - 1, total * chain.random.uniform());
    *x = first + static_cast<double>(found - mass.data());
    if (found != &mass[count - 1]) chain.machine.evaluate(blanket_->derived);
  }

 private:
  Site site_;
  std::shared_ptr<const Blanket> blanket_;
  mcmc::LineUpdate<mcmc::SliceSearch> slice_;
};

class PriorDraw final : public Copyable<PriorDraw> {
 public:
  explicit PriorDraw(std::vector<Slice> slices) : slices_(std::move(slices)) {}
  void step(Chain& chain) override { chain.machine.simulate(chain.random, slices_); }

 private:
  std::vector<Slice> slices_;
};

}  // namespace

UpdatePtr enumeration(Schedule& schedule, Site site) { return std::make_unique<Enumeration>(schedule, site); }

UpdatePtr slice_draw(Schedule& schedule, std::span<const Site> sites) {
  return std::make_unique<mcmc::LineUpdate<mcmc::SliceSearch>>(schedule, sites);
}

UpdatePtr prior_draw(Dependence& dependence) {
  const plan::Instruction& draw = dependence.graph.instruction(dependence.sites[0].instruction);
  const bool childless = has_only_children(dependence, [](const Slice& /*child*/) { return false; });
  return childless && dependence.blanket.derived.empty() && plan::distribution_of(draw)->signature().proper
             ? std::make_unique<PriorDraw>(dependence.terms)
             : nullptr;
}

}  // namespace hunch::inference::gibbs
