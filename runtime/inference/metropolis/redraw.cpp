// The independence sampler whose proposal is the prior.
#include <algorithm>

#include "runtime/inference/metropolis/updates.hpp"

namespace hunch::inference::metropolis {
namespace {

/// The prior cancels against the proposal, which leaves the ratio of the weights of the evidence.
class Redraw final : public Copyable<Redraw> {
 public:
  Redraw() { reaches_all = true; }

  void step(Chain& chain) override {
    if (chain.adaptation == 0 && refused_in_warmup_ && !taken_in_warmup_) return;
    const std::span<double> registers = chain.machine.registers();
    const double here = chain.machine.weigh_evidence(chain.graph.core());
    saved_.assign(registers.begin(), registers.end());
    const auto run = [&] {
      return chain.machine.simulate(chain.random, chain.graph.forward(), Extremes::impossible);
    };
    const bool taken =
        accepts(*this, chain, chain.attempt(chain.graph.core(), Extremes::impossible, run) - here);
    if (!taken) std::ranges::copy(saved_, registers.begin());
    if (chain.adaptation > 0) (taken ? taken_in_warmup_ : refused_in_warmup_) = true;
  }

 private:
  std::vector<double> saved_;
  bool taken_in_warmup_ = false;
  bool refused_in_warmup_ = false;
};

}  // namespace

std::unique_ptr<Update> redraw() { return std::make_unique<Redraw>(); }

}  // namespace hunch::inference::metropolis
