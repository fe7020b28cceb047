// A Markov chain, and the interface of its updates.
#pragma once

#include <hunch/posterior.hpp>
#include "runtime/analysis/dependence.hpp"
#include "runtime/engine/chain_machine.hpp"
#include "runtime/inference/mcmc/start.hpp"
#include "runtime/inference/mcmc/statistics.hpp"
#include "runtime/inference/mcmc/undefined.hpp"

/// What the methods share that run Markov chains.
namespace hunch::inference::mcmc {

using analysis::Blanket;
using analysis::Dependence;
using analysis::Extremes;
using analysis::Graph;
using analysis::Link;
using analysis::Site;
using analysis::Slice;

/// The state of one Markov chain. Between updates it has positive probability, and all values of the core are
/// current.
struct Chain {
  Chain(const Graph& of, const Budget& budget, std::uint64_t seed, std::uint64_t number)
      : graph(of), machine(of.code(), of.code().plan().evidence, budget), random(seed, number) {}

  double* outcome(Site site) const { return machine.values(graph.outcome(site)); }
  /// Component k of an operand, in one element of its instruction.
  double read(plan::Operand operand, std::uint32_t element, std::uint32_t k = 0) const {
    return machine.read(operand.from(element))[k];
  }

  /// At the present values of its parents.
  Interval support(Site site) {
    return graph.distribution(site).support(
        machine.arguments(graph.instruction(site.instruction), site.element));
  }
  /// The log weight that `run` gives to a proposal, which `slices` weigh. A fault counts as impossible.
  template <class Run>
  double attempt(std::span<const Slice> slices, Extremes extremes, Run run) {
    return unless_faulty(run, [&](const Fault& fault) {
      undefined.meet(*this, slices, extremes, fault);
      return -infinity;
    });
  }
  double attempt(std::span<const Slice> slices, Extremes extremes) {
    return attempt(slices, extremes, [&] { return machine.weigh(slices, extremes); });
  }
  /// After an evaluation gave probability 0 to a discrete value: notes it if other variables had a part in
  /// that.
  void note_impossible() {
    if (graph.ties_sites(machine.fatal_slice().instruction)) barrier = machine.fatal_slice().instruction;
  }

  const Graph& graph;
  engine::ChainMachine machine;
  stdlib::Random random;
  Start start;
  Undefined undefined;
  /// During warm-up, the number of the sweep, from 1; afterwards 0, and no update may change its tuning.
  std::uint64_t adaptation = 0;
  /// Warm-up has moved it to a new start.
  bool restarted = false;
  /// After warm-up, trajectories halve their steps where they must. Their counts begin again when this is
  /// set.
  bool divides_steps = false;
  /// An instruction whose zeros may cut the states into parts that the updates cannot cross.
  std::optional<std::uint32_t> barrier;
  /// In so many coming sweeps, only the last update runs. It moves all sites, and until the last of those
  /// sweeps it keeps no more values current than the results need.
  std::uint32_t lone_sweeps = 0;
  /// For reversible jumps, which do not weigh by the machine: the power of the density, and its log at the
  /// present run. An update that moves the whole core on a density of its own leaves that here too, or NaN
  /// if it differs from chain to chain.
  double sharpness = 1;
  double log_density = -infinity;
};

/// Moves the chain to a state of positive probability, drawn from about the prior; or throws a fault that
/// names the statement which no state satisfies.
void initialise(Chain& chain);
/// The scalar operations to spend on that, for a model of so many.
std::size_t start_work(std::size_t work);
/// The fault that the instruction had, if it had one.
Fault no_start(const Chain& chain, std::uint32_t instruction, std::size_t attempts,
               std::optional<Fault> fault);

/// What the updates of one chain have seen after warm-up.
struct Diagnostics {
  std::optional<NutsStatistics> nuts;
  std::vector<Warning> warnings;
};

/// A transition that leaves the posterior as it is. Each chain has its own copy, with its own tuning.
class Update {
 public:
  virtual ~Update() = default;
  virtual std::unique_ptr<Update> copy() const = 0;
  virtual void step(Chain& chain) = 0;
  /// In warm-up.
  virtual Standing standing() { return {}; }
  /// Adds what it has seen of one chain, so far.
  virtual void report(Chain& /*chain*/, Diagnostics& /*diagnostics*/) {}
  /// For `explain`: code of its own.
  virtual std::string listing() const { return {}; }

  /// Since warm-up ended, for an update that can refuse its proposal.
  std::uint64_t proposed = 0;
  std::uint64_t accepted = 0;
  /// Its variable is continuous, so that a chain which never accepts is stuck.
  bool must_move = false;
  /// It can go from any state to any other.
  bool reaches_all = false;
  /// False if it sets the whole core without looking at it.
  bool needs_start = true;

 protected:
  Update() = default;
  Update(const Update&) = default;
  Update& operator=(const Update&) = default;
};

using UpdatePtr = std::unique_ptr<Update>;

template <class Derived>
class Copyable : public Update {
 public:
  std::unique_ptr<Update> copy() const final {
    return std::make_unique<Derived>(static_cast<const Derived&>(*this));
  }
};

}  // namespace hunch::inference::mcmc
