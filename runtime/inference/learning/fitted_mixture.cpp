// A proposal for importance sampling that is fitted to short chains.
#include <fmt/core.h>

#include "compiler/source/text.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/density/student_mixture.hpp"
#include "runtime/inference/hamiltonian/planner.hpp"
#include "runtime/inference/learning/proposals.hpp"
#include "runtime/inference/learning/relay.hpp"
#include "runtime/inference/learning/tuning.hpp"
#include "runtime/inference/mcmc/modes.hpp"
#include "runtime/inference/mcmc/runner.hpp"

namespace hunch::inference::learning {
namespace {

/// Draws from about one of the modes. They keep it in the mixture, should its chain leave it.
density::Rows draws_near(const mcmc::Modes& modes, std::size_t peak, std::size_t count, mcmc::Chain& chain) {
  density::ModelDensity copy = modes.density();
  density::Rows rows(count);
  for (std::vector<double>& row : rows) {
    modes.enter(peak, copy, chain);
    row = copy.values_in(chain.machine.registers());
  }
  return rows;
}

/// The draws of some short chains, and last those of the prior.
std::vector<density::Rows> trial_draws(WholeDensity& fit, const mcmc::Modes* modes, std::uint64_t seed) {
  const density::ModelDensity& free_density = *fit.target.density;
  const analysis::Graph& graph = fit.schedule.graph();
  hamiltonian::plan_hamiltonian(fit.schedule, fit.target, hamiltonian::Trajectory::no_u_turn,
                                {{{"warmup", mixture_tuning.warmup}, {"depth", mixture_tuning.depth}}});
  const std::size_t peaks = modes != nullptr ? std::min(modes->peaks().size(), mixture_tuning.most_modes) : 1;
  const std::size_t chains = std::max(mixture_tuning.chains, peaks);
  const std::size_t draws =
      std::clamp<std::size_t>(mixture_tuning.draws_per_dimension * free_density.dimension(),
                              mixture_tuning.fewest_draws, mixture_tuning.most_draws);
  std::vector<density::Rows> groups(chains);
  for (std::size_t c = 0; c < chains; ++c) {
    mcmc::Runner runner(fit.schedule, fit.budget, ~seed, c, {.modes = modes, .mode = c % peaks});
    for (std::uint64_t sweep = 1; groups[c].size() < draws; ++sweep) {
      fit.budget.poll();
      runner.chain.adaptation = static_cast<double>(sweep) <= mixture_tuning.warmup ? sweep : 0;
      runner.sweep();
      if (runner.chain.adaptation == 0)
        groups[c].push_back(free_density.values_in(runner.chain.machine.registers()));
    }
    if (peaks > 1 && c < peaks) groups.push_back(draws_near(*modes, c, draws, runner.chain));
  }
  groups.emplace_back();
  if (plan::find(graph.code().plan(), analysis::draws_improperly) != nullptr) return groups;
  std::vector<analysis::Slice> forward = graph.forward();
  while (!forward.empty() && !plan::is_site(graph.instruction(forward.back().instruction)))
    forward.pop_back();
  std::erase_if(forward, [&](const analysis::Slice& slice) {
    return graph.instruction(slice.instruction).is<plan::Score, plan::Factor>();
  });
  mcmc::Chain chain(graph, fit.budget, ~seed, chains);
  for (std::size_t attempt = 0; attempt < mixture_tuning.prior_runs; ++attempt) {
    const auto run = [&] {
      return chain.machine.simulate(chain.random, forward, analysis::Extremes::impossible);
    };
    if (chain.attempt(forward, analysis::Extremes::impossible, run) > -infinity)
      groups.back().push_back(free_density.values_in(chain.machine.registers()));
  }
  return groups;
}

}  // namespace

bool suits_mixture(const Plan& plan) {
  if (analysis::first_evidence(plan) == nullptr || hamiltonian::refusal(plan, "importance")) return false;
  const analysis::Graph graph(passes::for_chains(plan));
  std::vector<analysis::Site> reals;
  std::size_t cells = 0;
  for (const analysis::Site site : graph.sites()) {
    const stdlib::Signature& signature = graph.distribution(site).signature();
    if (signature.periodic || (signature.discrete() && !analysis::finite_range(graph, site))) return false;
    if (!signature.discrete()) cells += graph.outcome(reals.emplace_back(site)).width;
  }
  return cells <= mixture_tuning.most_cells &&
         (plan::find(plan, analysis::draws_improperly) != nullptr || density::is_continuous(graph, reals));
}

std::optional<Plan> use_fitted_mixture(const Plan& plan, forward::Settings& settings, const Job& job) {
  const auto fit = std::make_shared<WholeDensity>(plan, job.budget);
  if (!fit->is_whole()) return std::nullopt;
  stdlib::Random random(job.seed, ~std::uint64_t{3});
  const std::unique_ptr<const mcmc::Modes> modes = mcmc::Modes::find(
      *fit->target.density, fit->schedule.graph(), job.budget, job.seed, mixture_tuning.search_gradients);
  const std::vector<density::Rows> draws = trial_draws(*fit, modes.get(), job.seed);
  std::optional<density::StudentMixture> mixture = density::StudentMixture::fit(
      density::points_of(*fit->target.density, std::span(draws).first(draws.size() - 1), random, job.budget),
      job.budget);
  if (!mixture) return std::nullopt;
  if (mixture->size() > 1)
    mixture->weigh(*fit->target.density, mixture_tuning.weighing_draws, random, job.budget);
  if (modes && (!modes->is_complete() || modes->notable() > mixture_tuning.most_modes))
    settings.warnings.push_back(
        {"several_modes",
         fmt::format("the posterior has more modes than the proposal covers, such as {}; use "
                     "tempering or smc",
                     modes->whereabouts())});
  settings.notes.push_back(fmt::format("fitted a proposal to short chains: {} of Student's t, and a wide one",
                                       counted(mixture->size(), "component")));
  density::Rows wide;
  std::vector<double> point(fit->target.density->dimension());
  for (const std::vector<double>& values : draws.back()) {
    fit->target.density->locate(values.data(), point.data());
    if (simd::all_within(point.data(), point.size(), -largest_real, largest_real)) wide.push_back(point);
  }
  mixture->defend(wide.size() >= mixture_tuning.fewest_prior_draws ? wide : density::Rows(),
                  mixture_tuning.defensive_share);
  const auto draw = [proposal = std::make_shared<const density::StudentMixture>(*std::move(mixture)), point,
                     work = point](PointRunner& runner) mutable {
    proposal->draw(runner.chain.random, point);
    const double log_density = runner.density.log_density(point.data(), work.data());
    if (!std::isfinite(log_density)) return -infinity;
    return log_density - proposal->log_density(point, work) + runner.complete(point.data());
  };
  return relay(fit, draw, true, settings);
}

}  // namespace hunch::inference::learning
