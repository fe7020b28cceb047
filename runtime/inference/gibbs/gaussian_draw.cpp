// The conjugate update of normals, as one block by a sparse Cholesky factor (Rue, 2001).
#include "runtime/analysis/gaussian_system.hpp"
#include "runtime/inference/gibbs/tuning.hpp"
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/mcmc/acceptance.hpp"
#include "runtime/inference/mcmc/slice_search.hpp"

namespace hunch::inference::gibbs {
namespace {

/// With Q = L Lᵀ, the full conditional is L⁻ᵀ (L⁻¹ h + z). Under conditions, it draws until they hold.
/// Where a few priors are not normal, the draw is a proposal, and their ratio decides.
class GaussianDraw final : public Copyable<GaussianDraw> {
 public:
  GaussianDraw(analysis::GaussianSystem system, std::vector<Slice> checks, std::vector<Slice> priors,
               Site first)
      : system_(std::move(system)),
        checks_(std::move(checks)),
        priors_(std::move(priors)),
        first_(first),
        old_(system_.cells().size()),
        centre_(old_),
        x_(old_) {}

  void step(Chain& chain) override {
    const std::span<double> registers = chain.machine.registers();
    for (std::size_t v = 0; v < old_.size(); ++v) old_[v] = registers[system_.cells()[v]];
    const double here = priors_.empty() ? 0 : chain.machine.evaluate(priors_);
    system_.assemble(chain.machine);
    const stdlib::linear::SparsePattern& pattern = system_.pattern();
    const auto shift = system_.values.begin() + static_cast<std::ptrdiff_t>(pattern.entries());
    factor_.assign(system_.values.begin(), shift);
    centre_.assign(shift, system_.values.end());
    const bool factored = pattern.factor(factor_, work_);
    if (factored) pattern.solve_lower(factor_, centre_);
    bool drawn = false;
    for (int attempt = 0; factored && !drawn && attempt < gaussian_tuning.most_attempts; ++attempt) {
      for (std::size_t v = 0; v < x_.size(); ++v) x_[v] = centre_[v] + chain.random.normal();
      pattern.solve_transposed(factor_, x_);
      drawn = place(chain, x_);
    }
    if (!factored && slices.empty()) drawn = place(chain, one_by_one(chain));
    const bool taken =
        drawn && (priors_.empty() ||
                  accepts(*this, chain, chain.machine.evaluate(priors_, Extremes::impossible) - here));
    if (!taken) place(chain, old_);
    if (chain.adaptation > 0)
      taken_share_ += ((taken ? 1 : 0) - taken_share_) /
                      static_cast<double>(std::min<std::uint64_t>(chain.adaptation, gaussian_tuning.memory));
    // Neither reason depends on the present values, so the posterior stays as it is.
    if (drawn && (priors_.empty() || taken_share_ > gaussian_tuning.least_taken)) return;
    for (mcmc::LineUpdate<mcmc::SliceSearch>& update : slices) update.step(chain);
  }

  /// What moves the sites where draws fail, or are often refused.
  std::vector<mcmc::LineUpdate<mcmc::SliceSearch>> slices;

 private:
  bool place(Chain& chain, std::span<const double> x) const {
    for (std::size_t v = 0; v < x.size(); ++v) chain.machine.registers()[system_.cells()[v]] = x[v];
    return chain.attempt(chain.graph.core(), Extremes::faulty,
                         [&] { return chain.machine.weigh(checks_, Extremes::faulty); }) > -infinity;
  }

  /// For a Q that is singular but for rounding.
  std::span<const double> one_by_one(Chain& chain) {
    const std::vector<double>& q = system_.values;
    for (std::size_t j = 0; j < x_.size(); ++j) {
      const auto [start, end] = system_.pattern().column(j);
      if (!(q[start] > 0))
        throw Fault(chain.graph.instruction(first_.instruction).where,
                    "a variable here has no posterior: its prior is improper, and no evidence bears on it",
                    "give it a proper prior");
      for (std::uint32_t p = start + 1; p < end; ++p) centre_[j] -= q[p] * old_[system_.pattern().row(p)];
      x_[j] = std::isinf(q[start]) ? old_[j]
                                   : centre_[j] / q[start] + chain.random.normal() / std::sqrt(q[start]);
      for (std::uint32_t p = start + 1; p < end; ++p) centre_[system_.pattern().row(p)] -= q[p] * x_[j];
    }
    return x_;
  }

  analysis::GaussianSystem system_;
  /// What the variables derive, and the conditions on them.
  std::vector<Slice> checks_;
  std::vector<Slice> priors_;
  double taken_share_ = 0;
  Site first_;
  std::vector<double> old_;
  std::vector<double> centre_;
  std::vector<double> x_;
  std::vector<double> factor_;
  std::vector<double> work_;
};

/// Of a few coefficients, on the whole line.
bool is_odd_prior(const plan::Instruction& draw) {
  return draw.count <= gaussian_tuning.most_odd_priors &&
         traits_of(draw).kernel == stdlib::Kernel::heavy_bell;
}

bool is_flat(const plan::Instruction& term) { return traits_of(term).kernel == stdlib::Kernel::flat; }

bool fits_block(Dependence& dependence, Slice slice) {
  const plan::Instruction& term = dependence.graph.instruction(slice.instruction);
  const auto is_own = [&] {
    return term.is<plan::Draw>() && is_odd_prior(term) &&
           std::ranges::any_of(dependence.sites,
                               [&](Site site) { return site.instruction == slice.instruction; });
  };
  return term.is<plan::Condition>() || is_flat(term) || is_gaussian(dependence, slice) || is_own();
}

}  // namespace

std::vector<Site> gaussian_sites(Schedule& schedule, std::vector<Site> sites) {
  const plan::Instruction& prior = schedule.graph().instruction(sites[0].instruction);

  if (!prior.is<plan::Draw>() || !(traits_of(prior).is_normal() || is_flat(prior) || is_odd_prior(prior)))
    return {};
  Dependence& dependence = schedule.analyse(sites);
  if (is_odd_prior(prior) && dependence.terms.size() == 1) return {};
  std::vector<Slice> unfit;
  for (const Slice& slice : dependence.terms) {
    if (!fits_block(dependence, slice)) unfit.push_back(slice);
  }
  std::vector<bool> excluded(sites.size());
  for (const Link::Reach reach : dependence.reaches(unfit)) {
    if (reach == Dependence::wide) return {};
    for (const std::uint32_t s : dependence.members(reach)) excluded[s] = true;
  }
  std::erase_if(sites,
                [&](const Site& site) { return excluded[static_cast<std::size_t>(&site - sites.data())]; });
  return sites;
}

UpdatePtr gaussian_draw(Schedule& schedule, std::span<const Site> sites) {
  Dependence& dependence = schedule.analyse(sites, Dependence::Unit::scalar);
  const Graph& graph = schedule.graph();
  if (!std::ranges::all_of(dependence.terms,
                           [&](const Slice& slice) { return fits_block(dependence, slice); }))
    return nullptr;
  std::vector<Slice> terms;
  std::vector<Slice> priors;
  std::vector<Slice> checks = dependence.blanket.derived;
  for (const Slice& slice : dependence.terms) {
    if (graph.instruction(slice.instruction).is<plan::Condition>())
      checks.push_back(slice);
    else if (!is_flat(graph.instruction(slice.instruction)))
      (is_gaussian(dependence, slice) ? terms : priors).push_back(slice);
  }
  const bool may_fail = checks.size() > dependence.blanket.derived.size() || !priors.empty();
  std::ranges::sort(checks);
  std::optional<analysis::GaussianSystem> system = analysis::GaussianSystem::of(dependence, terms);
  if (!system) return nullptr;
  auto update =
      std::make_unique<GaussianDraw>(*std::move(system), std::move(checks), std::move(priors), sites[0]);
  for (const std::vector<Site>& alike : by_instruction(may_fail ? sites : std::span<const Site>())) {
    for (const std::vector<Site>& group : schedule.independent_groups(alike))
      update->slices.emplace_back(schedule, group);
  }
  return update;
}

}  // namespace hunch::inference::gibbs
