#include "runtime/inference/hamiltonian/planner.hpp"

#include <fmt/core.h>

#include <cmath>

#include "compiler/passes/pipeline.hpp"
#include "runtime/analysis/features.hpp"
#include "runtime/density/derived.hpp"
#include "runtime/inference/gibbs/planner.hpp"
#include "runtime/inference/gibbs/updates.hpp"
#include "runtime/inference/hamiltonian/adaptation.hpp"
#include "runtime/inference/mcmc/refusal.hpp"
#include "runtime/inference/mcmc/sampler.hpp"

namespace hunch::inference::hamiltonian {
namespace {

mcmc::Lengths lengths_in(const Options& options) { return mcmc::Lengths(options, 2500, 400, 2000); }

class Hamiltonian final : public mcmc::Copyable<Hamiltonian> {
 public:
  /// After each step it runs `derived`.
  Hamiltonian(const density::Chart& chart, std::vector<analysis::Slice> derived, Trajectory trajectory,
              const Options& options)
      : trajectory_(trajectory),
        most_depth_(static_cast<int>(options.count("depth", 10))),
        steps_(options.count("steps", 0)),
        rereads_(chart.periodic || chart.space->has_context()),
        derived_(std::move(derived)),
        dynamics_(*chart.space, most_depth_),
        warm_up_(chart.space->dimension(), lengths_in(options).warmup, options.find("acceptance")) {}

  void step(mcmc::Chain& chain) override {
    try {
      if (!std::exchange(started_, true))
        start(chain);
      else if (rereads_)
        read(chain);
      if (chain.adaptation == 0 && transitions_ == 0) dynamics_.undefined_at.clear();
      advance(chain);
      if (warm_up_.struggles(dynamics_, chain.adaptation) && !rereads_) try_another_start(chain);
    } catch (const stdlib::Refusal& problem) {
      throw Fault({}, problem.what());
    }
  }

  void report(mcmc::Chain& chain, mcmc::Findings& findings) override {
    if (transitions_ == 0) return;
    findings.flights = {seen_.divergences, seen_.cut_short, seen_.gradients, dynamics_.step_size,
                        energy_jumps_ / energy_squares_};
    if (dynamics_.undefined_at.empty()) return;
    try {
      dynamics_.space.write(dynamics_.undefined_at.data(), chain);
      if (std::ranges::all_of(dynamics_.undefined_at, [](double u) { return std::abs(u) < 30; }))
        chain.machine.evaluate(chain.graph.core(), analysis::Extremes::impossible);
    } catch (const Fault& fault) {
      findings.warnings.push_back(
          {"undefined",
           fmt::format("some trajectories came to values at which the model has a fault, and took them as "
                       "impossible; on line {}, {}",
                       chain.graph.code().plan().bound->program->sources.position(fault.where).line,
                       fault.message)});
    }
  }

  std::string listing() const override { return "\nlog density and gradient:\n" + dynamics_.space.listing(); }

 private:
  /// False if the density or its gradient is not finite there.
  bool weigh(Position& position) {
    position.log_density = dynamics_.space.log_density(position.point.data(), position.gradient.data());
    return std::isfinite(position.log_density) &&
           simd::all_within(position.gradient.data(), position.gradient.size(), -1e150, 1e150);
  }

  bool read(const mcmc::Chain& chain) {
    dynamics_.space.read(chain, dynamics_.position.point.data());
    return weigh(dynamics_.position);
  }

  /// The best of the chain's draw from the prior and a few points near the origin, which a vague prior is far
  /// from.
  void start(mcmc::Chain& chain) {
    constexpr int most_attempts = 200;
    bool found = read(chain);
    Position other = dynamics_.position;
    for (int attempt = 0; attempt < (found ? 2 : most_attempts); ++attempt) {
      for (std::size_t i = 0; i < dynamics_.space.dimension(); ++i)
        other.point[i] = 4 * chain.random.uniform() - 2;
      if (!weigh(other) || (found && other.log_density < dynamics_.position.log_density)) continue;
      dynamics_.position = other;
      found = true;
    }
    if (!found)
      throw Fault(
          chain.graph.instruction(chain.graph.sites()[0].instruction).where,
          fmt::format("the log density has no finite gradient at any of {} starting points", most_attempts),
          "if it sums over a discrete variable with a value that is a fault, set the option 'sum_out' to "
          "false; or use gibbs");
    warm_up_.start(dynamics_, chain.random);
  }

  void advance(mcmc::Chain& chain) {
    warm_up_.before(dynamics_, chain.adaptation);
    const Transition transition = move(chain);
    dynamics_.space.write(dynamics_.position.point.data(), chain);
    chain.machine.evaluate(derived_, analysis::Extremes::impossible);
    chain.adaptation > 0 ? warm_up_.after(dynamics_, transition, chain) : count(transition);
  }

  /// The chain may be on a ridge of no weight. It runs warm-up so far once more, and goes on from there if
  /// that gets much higher.
  void try_another_start(mcmc::Chain& chain) {
    const Hamiltonian first = *this;
    const std::vector<double> registers(chain.machine.registers().begin(), chain.machine.registers().end());
    const std::uint64_t sweeps = chain.adaptation;
    warm_up_.restart();
    mcmc::initialise(chain);
    start(chain);
    for (chain.adaptation = 1; chain.adaptation <= sweeps; ++chain.adaptation) advance(chain);
    chain.adaptation = sweeps;
    if (dynamics_.position.log_density > first.dynamics_.position.log_density + 10 +
                                             3 * std::sqrt(static_cast<double>(dynamics_.space.dimension())))
      return;
    *this = first;
    std::ranges::copy(registers, chain.machine.registers().begin());
  }

  /// A standard normal needs the time π / 2 to forget its start.
  Transition move(mcmc::Chain& chain) {
    const int depth =
        chain.adaptation > 0 && warm_up_.is_early(chain.adaptation) ? std::min(most_depth_, 6) : most_depth_;
    if (trajectory_ == Trajectory::no_u_turn) return dynamics_.no_u_turn(chain.random, depth);
    const double wanted = std::ceil(pi * (0.25 + 0.5 * chain.random.uniform()) / dynamics_.step_size);
    return dynamics_.fixed_length(
        chain.random,
        steps_ > 0 ? steps_ : static_cast<std::size_t>(std::min(wanted, std::ldexp(1.0, depth))));
  }

  void count(const Transition& transition) {
    seen_.divergences += transition.diverged ? 1 : 0;
    seen_.cut_short += transition.cut_short ? 1 : 0;
    seen_.gradients += transition.steps;
    const double offset = transition.energy - mean_energy_;
    mean_energy_ += offset / static_cast<double>(++transitions_);
    energy_squares_ += offset * (transition.energy - mean_energy_);
    if (transitions_ > 1)
      energy_jumps_ += (transition.energy - last_energy_) * (transition.energy - last_energy_);
    last_energy_ = transition.energy;
  }

  Trajectory trajectory_;
  int most_depth_;
  std::size_t steps_;
  bool rereads_;
  std::vector<analysis::Slice> derived_;
  Dynamics dynamics_;
  WarmUp warm_up_;
  bool started_ = false;

  // Since warm-up ended.
  Trajectories seen_;
  std::uint64_t transitions_ = 0;
  double mean_energy_ = 0;
  double last_energy_ = 0;
  double energy_squares_ = 0;
  double energy_jumps_ = 0;
};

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
       {"sum_out", "Whether finite variables are summed out (true).", Type::flag},
       {"recentre", "Whether hierarchical normals take the form that suits their data (true).", Type::flag},
       {"integrate", "Whether normal group effects are integrated out (true).", Type::flag}});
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

void plan_hamiltonian(mcmc::Schedule& schedule, std::span<const analysis::Site> sites, Trajectory trajectory,
                      const Options& options) {
  plan_hamiltonian(schedule, density::Chart(schedule, sites, mcmc::rewrites_in(options)), trajectory,
                   options);
}

void plan_hamiltonian(mcmc::Schedule& schedule, const density::Chart& chart, Trajectory trajectory,
                      const Options& options) {
  const analysis::Graph& graph = schedule.graph();
  if (!chart.space) throw nothing_to_move(graph.code().plan());
  density::Upkeep upkeep = upkeep_of(graph, chart);
  schedule.add(std::make_unique<Hamiltonian>(chart, std::move(upkeep.derived), trajectory, options),
               schedule.names(chart.reals),
               trajectory == Trajectory::no_u_turn
                   ? "together, along trajectories that end where they turn back"
                   : "together, along trajectories of a set length");
  if (upkeep.redraws)
    schedule.add(gibbs::finite_draw(schedule.trace(chart.summed), chart.rest.empty()),
                 schedule.names(chart.summed), "summed out, and drawn again given the rest");
  if (!chart.rest.empty()) gibbs::plan_gibbs(schedule, chart.rest, true);
}

SamplerPtr make_sampler(std::string_view method, Trajectory trajectory, Plan plan, const Options& options,
                        const Budget& budget) {
  const auto add_updates = [trajectory, options](mcmc::Schedule& schedule) {
    plan_hamiltonian(schedule, schedule.graph().sites(), trajectory, options);
  };
  return mcmc::make_sampler(method, std::move(plan), {mcmc::passes_in(options), add_updates},
                            lengths_in(options), budget);
}

}  // namespace hunch::inference::hamiltonian
