// Metropolis–Hastings on one int after another, with its prior as the proposal.
#include "runtime/inference/gibbs/gap_crossing.hpp"

#include "runtime/inference/gibbs/updates.hpp"

namespace hunch::inference::gibbs {
namespace {

class GapCrossing final : public Copyable<GapCrossing> {
 public:
  GapCrossing(Schedule& schedule, std::span<const Site> sites) {
    for (const Site& site : sites) sites_.emplace_back(site, schedule.blanket({&site, 1}));
  }

  void step(Chain& chain) override {
    for (const auto& [site, blanket] : sites_) move(chain, site, *blanket);
  }

 private:
  /// The prior is not left to cancel, since the machine may weigh it at another temperature.
  static void move(Chain& chain, Site site, const Blanket& blanket) {
    const stdlib::Distribution& prior = chain.graph.distribution(site);
    const stdlib::Arguments given =
        chain.machine.arguments(chain.graph.instruction(site.instruction), site.element);
    double& x = *chain.outcome(site);
    const double here = x;
    double there = 0;
    prior.draw(chain.random, given, {&there}, 1);
    if (there == here) return;
    double log_ratio = prior.log_density_at(here, given) - prior.log_density_at(there, given);
    log_ratio -= chain.machine.evaluate(blanket.all);
    x = there;
    log_ratio += chain.attempt(blanket.all, Extremes::faulty);
    if (std::log(chain.random.uniform()) < log_ratio) return;
    x = here;
    chain.machine.evaluate(blanket.derived);
  }

  std::vector<std::pair<Site, std::shared_ptr<const Blanket>>> sites_;
};

}  // namespace

void plan_gap_crossings(Schedule& schedule, std::span<const Site> sites) {
  std::vector<Site> gapped;
  std::ranges::copy_if(sites, std::back_inserter(gapped), [&](Site site) {
    const stdlib::Signature& prior = schedule.graph().distribution(site).signature();
    // One from outside the library may have no way to draw.
    return prior.traits.has_gaps && prior.outcome == Kind::integer && prior.rank == 0 && !prior.foreign;
  });
  if (!gapped.empty())
    schedule.add(std::make_unique<GapCrossing>(schedule, gapped), schedule.names(gapped),
                 "also a proposal from the prior, since that may have gaps");
}

}  // namespace hunch::inference::gibbs
