// Carries the state between the registers of a chain and the point of its kernel.
#include "runtime/inference/hamiltonian/update.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/inference/mcmc/modes.hpp"

namespace hunch::inference::hamiltonian {
namespace {

/// The form of the latent normals. The chain holds the present state.
class Whitening final : public Reparameterisation {
 public:
  Whitening(density::ModelDensity& density, mcmc::Chain& chain) : density_(density), chain_(chain) {}

  std::span<const std::uint32_t> coordinates() const override { return density_.tuned(); }
  void observe(const double* point) override { density_.observe(point, chain_.random); }
  /// The new form may have no point for the state, as where a scale has underflowed. The old one then stays.
  bool refit(Position& position) override {
    const density::ModelDensity before = density_;
    Position moved = position;
    density_.retune();
    density_.read(chain_.machine.registers(), moved.point.data());
    const bool holds = moved.weigh(density_);
    if (holds)
      position = std::move(moved);
    else
      density_ = before;
    return holds;
  }

 private:
  density::ModelDensity& density_;
  mcmc::Chain& chain_;
};

class HamiltonianUpdate final : public mcmc::Copyable<HamiltonianUpdate> {
 public:
  HamiltonianUpdate(const density::Target& target, std::vector<plan::Slice> derived, const Settings& settings)
      : density_(*target.density),
        rereads_(target.periodic || target.shared || density_.has_context()),
        derived_(std::move(derived)),
        kernel_(density_.dimension(), settings) {}

  void step(mcmc::Chain& chain) override {
    try {
      if (!std::exchange(started_, true)) {
        start(chain, chain.start.kind);
      } else if (rereads_) {
        density_.read(chain.machine.registers(), kernel_.point());
        kernel_.weigh(density_);
      }
      kernel_.divide_steps(chain.divides_steps);
      advance(chain);
      if (kernel_.struggles(chain.adaptation) && !rereads_ && chain.start.given.empty() &&
          chain.start.kind != Kind::copied)
        try_another_start(chain);
      if (chain.adaptation == 0 && sweeps_++ % mcmc::mode_tuning.sweeps_per_look == 0) note_mode(chain);
    } catch (const stdlib::Refusal& problem) {
      throw Fault({}, problem.what());
    }
  }

  /// Given other sites, its density says nothing of the mass.
  mcmc::Standing standing() override {
    const mcmc::Standing own = kernel_.standing();
    return rereads_ ? mcmc::Standing{.is_stuck = own.is_stuck} : own;
  }

  void report(mcmc::Chain& chain, mcmc::Diagnostics& diagnostics) override {
    diagnostics.nuts = kernel_.statistics();
    const mcmc::Modes* modes = chain.start.modes;
    if (modes == nullptr || !has_missed_mode(*modes)) return;
    diagnostics.warnings.push_back(
        {"several_modes",
         fmt::format("the posterior has separate modes, such as {}, and a chain did not go "
                     "between them, so it cannot weigh them; use importance, tempering or smc",
                     modes->whereabouts())});
  }

  std::string listing() const override { return "\nlog density and gradient:\n" + density_.listing(); }

 private:
  using Kind = mcmc::Start::Kind;

  void start(mcmc::Chain& chain, Kind kind) {
    const mcmc::Modes* modes = chain.start.modes;
    const bool is_set = kind == Kind::copied || !chain.start.given.empty();
    const bool in_mode = !is_set && modes != nullptr &&
                         (kind == Kind::in_mode || (kind == Kind::usual && modes->has_rivals()));
    kernel_.expect_work(density_.cost());
    if (in_mode) modes->enter(chain.start.mode, as_searched(chain), chain);
    density_.read(chain.machine.registers(), kernel_.point());
    if (!kernel_.start(density_, chain.random, in_mode || is_set))
      throw Fault(
          chain.graph.instruction(chain.graph.sites()[0].instruction).where,
          fmt::format("the log density has no finite gradient at any of {} starting points",
                      start_tuning.most_attempts),
          "if it sums over a discrete variable with a value that is a fault, set the option 'sum_out' to "
          "false; or use gibbs");
  }

  void advance(mcmc::Chain& chain) {
    const Transition transition = kernel_.transition(density_, chain.random, chain.adaptation);
    if (!kernel_.undefined_at().empty() && chain.undefined.is_curious(chain)) {
      density_.write(kernel_.undefined_at().data(), chain.machine.registers(), chain.random);
      const std::vector<double> registers(chain.machine.registers().begin(), chain.machine.registers().end());
      chain.attempt(chain.graph.core(), analysis::Extremes::impossible);
      std::ranges::copy(registers, chain.machine.registers().begin());
    }
    density_.write(kernel_.point(), chain.machine.registers(), chain.random);
    chain.machine.evaluate(derived_, analysis::Extremes::impossible);
    if (!density_.has_context())
      chain.log_density = density_.tuned().empty() ? kernel_.log_density() : not_a_number;
    Whitening whitening(density_, chain);
    kernel_.learn(density_, chain.random, transition, chain.adaptation,
                  density_.tuned().empty() ? nullptr : &whitening);
  }

  density::ModelDensity& as_searched(const mcmc::Chain& chain) {
    return searched_ ? *searched_ : searched_.emplace(chain.start.modes->density());
  }

  void note_mode(const mcmc::Chain& chain) {
    const mcmc::Modes* modes = chain.start.modes;
    if (modes == nullptr || !modes->has_rivals()) return;
    visited_.resize(modes->notable());
    visited_[modes->nearest(as_searched(chain), chain)] = true;
  }

  /// Chains in mirror images show in R-hat, if a query tells them apart.
  bool has_missed_mode(const mcmc::Modes& modes) const {
    for (std::size_t peak = 0; peak < visited_.size(); ++peak) {
      bool seen = false;
      for (std::size_t other = 0; other < visited_.size(); ++other)
        seen = seen || (visited_[other] && modes.are_mirrored(peak, other));
      if (!seen) return true;
    }
    return false;
  }

  double margin() const {
    return start_tuning.margin +
           start_tuning.deviations * std::sqrt(static_cast<double>(density_.dimension()));
  }

  /// The chain may be on a ridge of no weight. It runs warm-up so far once more, and goes on from there if
  /// that gets much higher, and has much more mass.
  void try_another_start(mcmc::Chain& chain) {
    const double before = kernel_.log_density();
    const double log_mass = kernel_.standing().log_mass;
    const HamiltonianUpdate first = *this;
    const std::vector<double> registers(chain.machine.registers().begin(), chain.machine.registers().end());
    const std::uint64_t sweeps = chain.adaptation;
    kernel_.restart_warmup();
    mcmc::initialise(chain);
    start(chain, Kind::in_mode);
    for (chain.adaptation = 1; chain.adaptation <= sweeps; ++chain.adaptation) {
      chain.machine.poll();
      advance(chain);
    }
    chain.adaptation = sweeps;
    if (kernel_.log_density() > before + margin() &&
        !(kernel_.standing().log_mass < log_mass + mcmc::mode_tuning.negligible)) {
      chain.restarted = true;
      return;
    }
    *this = first;
    std::ranges::copy(registers, chain.machine.registers().begin());
  }

  density::ModelDensity density_;
  bool rereads_;
  std::vector<plan::Slice> derived_;
  Kernel kernel_;
  bool started_ = false;
  /// The density in the coordinates of the modes, and the notable ones that it has been in since warm-up.
  std::optional<density::ModelDensity> searched_;
  std::vector<bool> visited_;
  std::uint64_t sweeps_ = 0;
};

}  // namespace

mcmc::UpdatePtr hamiltonian_update(const density::Target& target, std::vector<plan::Slice> derived,
                                   const Settings& settings) {
  return std::make_unique<HamiltonianUpdate>(target, std::move(derived), settings);
}

}  // namespace hunch::inference::hamiltonian
