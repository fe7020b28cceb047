// A proposal for importance sampling that is fitted to short chains.
#include <fmt/core.h>

#include "compiler/source/text.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/density/derived.hpp"
#include "runtime/density/student_mixture.hpp"
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/hamiltonian/planner.hpp"
#include "runtime/inference/learning/proposals.hpp"
#include "runtime/inference/learning/tuning.hpp"
#include "runtime/inference/mcmc/modes.hpp"
#include "runtime/inference/mcmc/runner.hpp"

namespace hunch::inference::learning {
namespace {

struct Fit {
  Fit(const Plan& plan, Budget limits)
      : budget(std::move(limits)),
        schedule(passes::for_chains(plan), budget),
        target(schedule.target(schedule.graph().sites())) {}

  Budget budget;
  mcmc::Schedule schedule;
  density::Target target;
  density::Derived derived;
  mcmc::UpdatePtr redraw;
  std::optional<density::StudentMixture> mixture;
};

/// Gives the log weight of each draw, and then the value of each output and of its condition.
class MixtureFeeder final : public forward::Feeder {
 public:
  MixtureFeeder(std::shared_ptr<const Fit> fit, const Budget& budget)
      : fit_(std::move(fit)),
        density_(*fit_->target.density),
        chain_(fit_->schedule.graph(), budget, 0, 0),
        redraw_(fit_->redraw ? fit_->redraw->copy() : nullptr),
        point_(density_.dimension()),
        work_(point_) {
    mcmc::initialise(chain_);
  }

  void fill(stdlib::Random& random, std::uint64_t /*first*/, std::size_t lanes, double* inputs) override {
    chain_.random = stdlib::Random(random.below(std::uint64_t{1} << 62U), 0);
    const std::vector<plan::Output>& outputs = chain_.graph.code().plan().outputs;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      chain_.machine.poll();
      const double log_weight = inputs[lane] = draw();
      for (std::size_t q = 0; q < outputs.size(); ++q) {
        inputs[(1 + 2 * q) * lanes + lane] =
            log_weight > -infinity ? *chain_.machine.read(outputs[q].value) : 1;
        inputs[(2 + 2 * q) * lanes + lane] =
            log_weight > -infinity && outputs[q].given ? *chain_.machine.read(*outputs[q].given) : 1;
      }
    }
  }

 private:
  double draw() {
    fit_->mixture->draw(chain_.random, point_);
    const double log_density = density_.log_density(point_.data(), work_.data());
    if (!std::isfinite(log_density)) return -infinity;
    density_.write(point_.data(), chain_.machine.registers(), chain_.random);
    if (chain_.machine.evaluate(fit_->derived.slices, analysis::Extremes::impossible) == -infinity)
      return -infinity;
    if (redraw_) redraw_->step(chain_);
    return log_density - fit_->mixture->log_density(point_, work_) +
           chain_.machine.simulate(chain_.random, chain_.graph.tail(), analysis::Extremes::impossible);
  }

  std::shared_ptr<const Fit> fit_;
  density::ModelDensity density_;
  mcmc::Chain chain_;
  mcmc::UpdatePtr redraw_;
  std::vector<double> point_;
  std::vector<double> work_;
};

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
std::vector<density::Rows> trial_draws(Fit& fit, const mcmc::Modes* modes, std::uint64_t seed) {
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

/// A plan that only hands on what a MixtureFeeder gives.
Plan relay_for(const Plan& plan) {
  Plan relay{plan.bound, {}, {}, {}, {}, {}, plan.outputs};
  const auto input = [&] {
    return plan::Operand{relay.main.inputs.emplace_back(relay.add_register(1).reg), 0, 1, 0};
  };
  relay.main.instructions.push_back({plan::Factor{}, 1, {}, {input()}, {}});
  for (plan::Output& output : relay.outputs) {
    output.value = input();
    const plan::Operand given = input();
    if (output.given) output.given = given;
  }
  return relay;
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
  const auto fit = std::make_shared<Fit>(plan, job.budget);
  if (!fit->target.density || !fit->target.rest.empty()) return std::nullopt;
  stdlib::Random random(job.seed, ~std::uint64_t{3});
  const std::unique_ptr<const mcmc::Modes> modes = mcmc::Modes::find(
      *fit->target.density, fit->schedule.graph(), job.budget, job.seed, mixture_tuning.search_gradients);
  const std::vector<density::Rows> draws = trial_draws(*fit, modes.get(), job.seed);
  fit->mixture = density::StudentMixture::fit(
      density::points_of(*fit->target.density, std::span(draws).first(draws.size() - 1), random, job.budget),
      job.budget);
  if (!fit->mixture) return std::nullopt;
  if (fit->mixture->size() > 1)
    fit->mixture->weigh(*fit->target.density, mixture_tuning.weighing_draws, random, job.budget);
  if (modes && (!modes->is_complete() || modes->notable() > mixture_tuning.most_modes))
    settings.warnings.push_back(
        {"several_modes",
         fmt::format("the posterior has more modes than the proposal covers, such as {}; use "
                     "tempering or smc",
                     modes->whereabouts())});
  settings.notes.push_back(fmt::format("fitted a proposal to short chains: {} of Student's t, and a wide one",
                                       counted(fit->mixture->size(), "component")));
  density::Rows wide;
  std::vector<double> point(fit->target.density->dimension());
  for (const std::vector<double>& values : draws.back()) {
    fit->target.density->locate(values.data(), point.data());
    if (simd::all_within(point.data(), point.size(), -largest_real, largest_real)) wide.push_back(point);
  }
  fit->mixture->defend(wide.size() >= mixture_tuning.fewest_prior_draws ? wide : density::Rows(),
                       mixture_tuning.defensive_share);
  fit->derived = density::derived_from(fit->schedule.graph(), fit->target);
  if (fit->derived.redraws) fit->redraw = gibbs::finite_draw(fit->schedule.analyse(fit->target.summed), true);
  settings.feeder = [fit](std::uint64_t /*seed*/, const Budget& budget) {
    return std::make_unique<MixtureFeeder>(fit, budget);
  };
  return relay_for(fit->schedule.graph().code().plan());
}

}  // namespace hunch::inference::learning
