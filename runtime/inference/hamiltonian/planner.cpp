// Gives the reals to the Hamiltonian update, and the other sites to Gibbs updates.
#include "runtime/inference/hamiltonian/planner.hpp"

#include <fmt/core.h>

#include <cmath>

#include "compiler/passes/pipeline.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/density/derived.hpp"
#include "runtime/inference/gibbs/planner.hpp"
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/hamiltonian/counts.hpp"
#include "runtime/inference/hamiltonian/update.hpp"
#include "runtime/inference/mcmc/refusal.hpp"
#include "runtime/inference/mcmc/sampler.hpp"

namespace hunch::inference::hamiltonian {
namespace {

mcmc::Lengths lengths_in(const Options& options) { return mcmc::Lengths(options, 2500, 400, 2000); }

Settings settings_in(const Options& options, Trajectory trajectory) {
  return {trajectory, static_cast<int>(options.count("depth", Settings().depth)), options.count("steps", 0),
          lengths_in(options).warmup, options.find("acceptance")};
}

Fault nothing_to_move(const Plan& plan) {
  const plan::Instruction* site = plan::find(plan, plan::is_site);
  return {site != nullptr ? site->where : Span(),
          "this method follows gradients, but has no real variable to move here"};
}

}  // namespace

std::vector<OptionSpec> hamiltonian_options() {
  using Type = OptionSpec::Type;
  std::vector<OptionSpec> options = mcmc::chain_options();
  options[0].summary = "How many draws to keep from each chain (2500).";
  options[2].summary =
      "Transitions of each chain that tune it and are dropped (a fifth of the samples, from 400 to 2000).";
  options.insert(
      options.end(),
      {{"acceptance",
        "The rate of acceptance that warm-up aims at (0.8, or up to 0.92 if it meets large errors).",
        Type::share},
       {"statistics", "Whether normal terms give way to sufficient statistics (true).", Type::flag},
       {"sum_out", "Whether finite variables and small counts are summed out (true).", Type::flag},
       {"recentre", "Whether latent normals are whitened, given the rest (true).", Type::flag},
       {"integrate", "Whether latent normals under normal observations are integrated out (true).",
        Type::flag},
       {"modes", "Whether to search for modes before the chains start (true).", Type::flag}});
  return options;
}

std::optional<Fault> refusal(const Plan& plan, std::string_view method) {
  if (std::optional<Fault> fault = mcmc::refusal(plan, method, std::nullopt)) return fault;
  const auto is_real = [](const plan::Instruction& i) {
    return plan::is_site(i) && !plan::distribution_of(i)->signature().discrete();
  };
  const std::vector<bool> informed = analysis::surely_before_evidence(plan);
  for (std::size_t i = 0; i < informed.size(); ++i) {
    if (informed[i] && is_real(plan.main.instructions[i])) return std::nullopt;
  }
  Plan core = plan;
  if (analysis::first_evidence(core) != nullptr) core.outputs.clear();
  passes::run(core, {passes::Pass::prune});
  if (plan::find(core, is_real) != nullptr) return std::nullopt;
  return nothing_to_move(plan);
}

plan::LoopForm suitable_loops(const Plan& plan) {
  std::vector<bool> discrete(plan.register_sizes.size());
  for (const plan::Instruction& instruction : plan.main.instructions) {
    if (plan::is_site(instruction))
      discrete[instruction.result.reg] = plan::distribution_of(instruction)->signature().discrete();
  }
  for (const plan::Instruction& instruction : plan.main.instructions) {
    const bool follows = std::ranges::any_of(instruction.operands, [&](plan::Operand operand) {
      return !operand.is_fixed() && discrete[operand.reg];
    });
    if (follows && instruction.is<plan::Scan>()) return plan::LoopForm::maps;
    if (instruction.result.width > 0 && !plan::is_site(instruction))
      discrete[instruction.result.reg] = follows;
  }
  return plan::LoopForm::scans;
}

void plan_hamiltonian(mcmc::Schedule& schedule, std::span<const analysis::Site> sites, Trajectory trajectory,
                      const Options& options) {
  plan_hamiltonian(schedule, schedule.target(sites, mcmc::rewrites_in(options)), trajectory, options);
}

void plan_hamiltonian(mcmc::Schedule& schedule, const density::Target& target, Trajectory trajectory,
                      const Options& options) {
  const analysis::Graph& graph = schedule.graph();
  if (!target.density) throw nothing_to_move(graph.code().plan());
  for (const std::string& subject : target.differenced)
    schedule.add_caveat(fmt::format("the derivative of {} comes from central differences", subject));
  schedule.follows_gradients = true;
  schedule.gradient_cost = target.density->cost();
  if (options.is_on("modes")) schedule.searched = std::make_shared<density::ModelDensity>(*target.density);
  density::Derived derived = derived_from(graph, target);
  schedule.add(hamiltonian_update(target, std::move(derived.slices), settings_in(options, trajectory)),
               schedule.names(target.reals),
               trajectory == Trajectory::no_u_turn
                   ? "together, along trajectories that end where they turn back"
                   : "together, along trajectories of a set length");
  if (derived.redraws)
    schedule.add(gibbs::finite_draw(schedule.analyse(target.summed), target.rest.empty()),
                 schedule.names(target.summed), "summed out, and drawn again given the rest");
  if (!target.rest.empty()) gibbs::plan_gibbs(schedule, target.rest, true);
}

SamplerPtr make_sampler(std::string_view method, Trajectory trajectory, Plan plan, const Options& options,
                        const Budget& budget) {
  const auto add_updates = [trajectory, options](mcmc::Schedule& schedule) {
    if (!plan_with_counts(schedule, mcmc::rewrites_in(options), settings_in(options, trajectory)))
      plan_hamiltonian(schedule, schedule.graph().sites(), trajectory, options);
  };
  return mcmc::make_sampler(method, std::move(plan), {mcmc::passes_in(options), add_updates},
                            lengths_in(options), budget);
}

}  // namespace hunch::inference::hamiltonian
